#include "methods/pecok/noise_variances.hpp"

#include "association/associate.hpp"
#include "core/random.hpp"
#include "reference/pecok.hpp"
#include "support/support.hpp"

namespace covey {
namespace {

Matrix plain_covariance(const Matrix& data) {
    return dense(*associate(Sample(data), Measure::pearson, Scale::covariance, {}), Context());
}

/// From pure noise to tight clusters, with equal or very unequal scales.
Matrix varied_data(Index draw, Index least_variables = 4) {
    Random random(1, "test", draw);
    const Index p = least_variables + random.below(36);
    const Index n = 3 + random.below(60);
    const Matrix latent = static_cast<double>(draw % 3) * random.normal_matrix(n, 1 + random.below(6));
    Matrix data = random.normal_matrix(n, p);
    for (auto column : data.colwise()) {
        column += latent.col(random.below(latent.cols()));
        if (draw % 2 == 1) column *= std::exp(random.normal());
    }
    return data;
}

TEST(NoiseVariancesOnRanks, MatchGforce) {
    COVEY_NEED_TEST_DATA();
    const Matrix covariance = plain_covariance(PlainCsv("expected/small.csv").numbers());
    EXPECT_TRUE(all_near(noise_variances(CovarianceReader(covariance), NoiseEstimate::exact, world_context(2)),
                         PlainCsv("expected/small_gamma.csv").numbers(1), 1e-10));
}

TEST(NoiseVariances, PruningChangesNothing) {
    for (Index draw = 0; draw < 60; ++draw) {
        const Matrix covariance = plain_covariance(varied_data(draw));
        EXPECT_TRUE(all_near(noise_variances(CovarianceReader(covariance), NoiseEstimate::exact, Context()),
                             reference::noise_variances(covariance, reference::contrast_distance), 1e-11))
            << "draw " << draw;
        EXPECT_TRUE(all_near(noise_variances(CovarianceReader(covariance), NoiseEstimate::cod, Context()),
                             reference::noise_variances(covariance, reference::third_variable_distance), 1e-11))
            << "draw " << draw;
    }
}

TEST(NoiseVariancesOnRanks, AreTheSameFromTheDataAsFromTheMatrix) {
    for (Index draw = 0; draw < 40; ++draw) {
        Matrix data = varied_data(draw, draw < 4 ? 280 : 4);
        // Binary data make distances tie that are computed from different numbers.
        if (draw % 4 == 3) data = (data.array() > 0).cast<double>();
        const auto association = associate(Sample(data), Measure::pearson, Scale::covariance, {});
        const Matrix covariance = dense(*association, Context());
        for (const NoiseEstimate estimate : {NoiseEstimate::exact, NoiseEstimate::cod}) {
            const Vector from_data = noise_variances(CovarianceReader(*association), estimate, world_context(2));
            EXPECT_TRUE(all_near(from_data, noise_variances(CovarianceReader(covariance), estimate, Context()), 1e-10))
                << "draw " << draw;
        }
    }
}

TEST(NoiseVariances, AreExactAtThePopulationLevelWhereAllNeighboursTie) {
    const Vector noise = Vector::LinSpaced(9, 1, 9);
    Matrix covariance = noise.asDiagonal();
    for (Index first = 0; first < 9; first += 3) covariance.block(first, first, 3, 3).array() += 2;
    EXPECT_TRUE(all_near(noise_variances(CovarianceReader(covariance), NoiseEstimate::exact, Context()), noise, 0));
}

TEST(NoiseVariances, DuplicatesHaveNone) {
    Matrix data = Random(2, "test").normal_matrix(30, 12);
    data.col(1) = data.col(0);
    data.col(2) = data.col(0) + 1e-15 * data.col(3);
    const Vector noise = noise_variances(CovarianceReader(plain_covariance(data)), NoiseEstimate::exact, Context());
    EXPECT_TRUE(noise.allFinite());
    EXPECT_TRUE(all_near(noise.head(3), Vector::Zero(3), 1e-12));
}

}  // namespace
}  // namespace covey
