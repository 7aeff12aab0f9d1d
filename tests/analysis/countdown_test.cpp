#include "analysis/countdown.hpp"

#include "parallel/run_log.hpp"
#include "support/support.hpp"

#include <gmock/gmock.h>

namespace covey {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class CountdownTest : public testing::Test {
protected:
    /// A minute, a hundred more if COD runs, and twenty for the rest.
    Countdown start(double scale = 1) {
        const auto plan = [scale](const Structure& known) {
            return std::vector<Countdown::Step>{{"survey", 60 * scale},
                                                {"cod", known.suits_cod ? 6000 * scale : 0},
                                                {"a", 600 * scale},
                                                {"b", 600 * scale}};
        };
        return {log, plan, [this](const std::string& line) { said.push_back(line); }, [this] { return now; }};
    }

    void spend(Countdown& countdown, std::string_view stage, double seconds) {
        countdown.begin_stage(stage);
        now += seconds;
        countdown.end_stage();
    }

    RunLog log{{}};
    std::vector<std::string> said;
    double now = 0;
};

TEST_F(CountdownTest, NarrowsARangeAsTheRunLearnsAndThenKeepsQuiet) {
    Countdown countdown = start();
    spend(countdown, "surveying", 60);
    countdown.learn([](Structure& known) { known.suits_cod = false; });
    spend(countdown, "a", 600);
    spend(countdown, "b", 600);
    EXPECT_THAT(said, ElementsAre(HasSubstr("21 min to 2.0 h"), HasSubstr("about 20 min")));
}

TEST_F(CountdownTest, FollowsThePace) {
    Countdown countdown = start();
    countdown.learn([](Structure& known) { known.suits_cod = false; });
    spend(countdown, "surveying", 60);
    spend(countdown, "a", 1386);
    spend(countdown, "b", 1);
    EXPECT_THAT(said.back(), HasSubstr("about 20 min"));
    EXPECT_EQ(said.size(), 3);
}

TEST_F(CountdownTest, SaysNothingOfAShortRun) {
    Countdown countdown = start(0.005);
    for (const char* stage : {"surveying", "cod", "a", "b"}) spend(countdown, stage, 0.3);
    EXPECT_TRUE(said.empty());
}

}  // namespace
}  // namespace covey
