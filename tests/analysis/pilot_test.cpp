#include "analysis/pilot.hpp"

#include <covey/core/error.hpp>

#include <gtest/gtest.h>

#include <ctime>

namespace covey {
namespace {

/// From 1,000 and 4,000 variables to 100,000, over the truth, for a time that is a law of thousands of variables.
double extrapolated_over_true(const std::function<double(double)>& law, int highest_power = 3) {
    return extrapolated({1000, law(1)}, {4000, law(4)}, 100'000, highest_power) / law(100);
}

TEST(Extrapolation, RecoversSumsOfNeighbouringPowers) {
    EXPECT_NEAR(extrapolated_over_true([](double) { return 30; }), 1, 0.01);
    EXPECT_NEAR(extrapolated_over_true([](double p) { return 30 + 10 * p; }), 1, 0.01);
    EXPECT_NEAR(extrapolated_over_true([](double p) { return 10 * p + 10 * p * p; }), 1, 0.01);
    EXPECT_NEAR(extrapolated_over_true([](double p) { return 10 * p * p + 10 * p * p * p; }), 1, 0.01);
}

TEST(Extrapolation, KeepsToTheMethodsPower) {
    EXPECT_NEAR(extrapolated_over_true([](double p) { return p * p * p; }, 2), 4.0 / 100, 1e-12);
}

TEST(Extrapolation, DoesNotBlowUpNoise) {
    EXPECT_DOUBLE_EQ(extrapolated({1000, 1}, {4000, 5}, 400'000, 3), 500);
    EXPECT_DOUBLE_EQ(extrapolated({1000, 6}, {4000, 5}, 400'000, 3), 5);
    EXPECT_LT(extrapolated({1000, 1e-5}, {4000, 1e-3}, 400'000, 3), 0.1);
}

TEST(Extrapolation, TakesAStageThatOnlyTheLargerPartHadForLinear) {
    EXPECT_DOUBLE_EQ(extrapolated({1000, 0}, {4000, 2}, 40'000, 3), 20);
}

PartRunner refusing_below(Index fewest) {
    return [fewest](Index count, const Context&, const std::function<void(Index)>& start) {
        if (count < fewest) throw InputError("too few");
        start(count);
        return Findings();
    };
}

TEST(Pilot, GoesOnToLargerPartsWhereSmallOnesAreRefused) {
    EXPECT_EQ(run_pilot(refusing_below(900), 1000, 5000, {}, {}).variables, 1000);
    EXPECT_THROW(run_pilot(refusing_below(1001), 1000, 5000, {}, {}), InputError);
}

TEST(Pilot, LooksFurtherBeforeItMultipliesOneSlowPartByThousands) {
    const PartRunner once_slow = [](Index count, const Context&, const std::function<void(Index)>& start) {
        start(count);
        for (const std::clock_t begin = std::clock();
             count == 128 && std::clock() - begin < CLOCKS_PER_SEC * 11 / 10;) {
        }
        return Findings();
    };
    EXPECT_EQ(run_pilot(once_slow, 1000, 1'000'000, {}, {}).variables, 1000);
}

}  // namespace
}  // namespace covey
