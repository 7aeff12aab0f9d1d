#include "methods/factor/factor.hpp"

#include "core/random.hpp"
#include "methods/cluster/bootstrap.hpp"
#include "methods/cluster/model_fit.hpp"
#include "methods/factor/axes.hpp"
#include "methods/factor/null_model.hpp"
#include "methods/factor/profiles.hpp"
#include "solvers/gram_spectrum.hpp"
#include "support/support.hpp"

#include <covey/core/error.hpp>

namespace covey {
namespace {

struct Planted {
    Matrix data;
    Partition truth;
    Vector loadings;
};

/// Variable a is in cluster a % clusters. Equal loadings are 1; others have any sign and a size from 0.7 to 1.5.
Planted plant(Index samples, Index variables, Index clusters, bool equal_loadings, std::uint64_t seed) {
    Random random(seed, "planted");
    const Matrix latent = random.normal_matrix(samples, clusters);
    Planted planted{random.normal_matrix(samples, variables), {}, Vector::Ones(variables)};
    std::vector<Index> labels(variables);
    for (Index a = 0; a < variables; ++a) {
        labels[a] = a % clusters;
        if (!equal_loadings) planted.loadings[a] = random.uniform(0.7, 1.5);
        if (!equal_loadings) planted.loadings[a] *= random.sign();
        planted.data.col(a) += planted.loadings[a] * latent.col(labels[a]);
    }
    planted.truth = Partition(labels);
    return planted;
}

Matrix autocorrelated_noise(Index samples, Index variables, double correlation, std::uint64_t seed) {
    Matrix noise = Random(seed, "noise").normal_matrix(samples, variables);
    for (Index i = 1; i < samples; ++i) {
        noise.row(i) = correlation * noise.row(i - 1) + std::sqrt(1 - correlation * correlation) * noise.row(i);
    }
    return noise;
}

TEST(GramSpectrumOnRanks, MatchesTheEigenpairsOfTheFullProductForWideAndTallFactors) {
    for (const auto& [rows, columns] : {std::pair<Index, Index>{140, 200}, {200, 140}}) {
        const Matrix factor = Random(1, "factor").normal_matrix(rows, columns);
        const Eigenpairs plain = symmetric_eigenpairs(factor.transpose() * factor);
        const GramSpectrum spectrum(Columns(factor), world_context(2));
        EXPECT_TRUE(all_near(spectrum.values(), plain.values.head(140), 1e-9));
        const Matrix overlaps = spectrum.coordinates(5).whole() * plain.vectors.leftCols(5);
        EXPECT_TRUE(all_near(overlaps.cwiseAbs(), Matrix::Identity(5, 5), 1e-9));
    }
}

TEST(GramSpectrumOnRanks, IterationFindsThePlantedEigenpairsOfLargeWideAndTallFactors) {
    constexpr Index order = largest_solved_order + 1;
    constexpr Index rank = 70;
    const Vector planted = Vector::LinSpaced(rank, 4, 0.3);
    const Matrix left = orthonormal_columns(Random(1, "left").normal_matrix(order, rank));
    const Matrix right = orthonormal_columns(Random(1, "right").normal_matrix(order + 10, rank));
    const Matrix wide = left * planted.cwiseSqrt().asDiagonal() * right.transpose();
    const Context context = world_context(2);
    for (const bool is_wide : {true, false}) {
        GramSpectrum spectrum(Columns(is_wide ? wide : wide.transpose()), context);
        spectrum.extend_below(0.1, context);
        EXPECT_FALSE(spectrum.is_complete());
        EXPECT_TRUE(all_near(spectrum.values().head(rank), planted, 1e-5));
        EXPECT_EQ(spectrum.values()[rank], 0);
        const Matrix overlaps = spectrum.coordinates(rank).whole() * (is_wide ? right : left);
        EXPECT_TRUE(all_near(overlaps.cwiseAbs(), Matrix::Identity(rank, rank), 1e-4));
    }
}

TEST(NullModel, FollowsTheClosedFormsAndBoundsAutocorrelatedNoise) {
    const NullModel independent{Sample(autocorrelated_noise(400, 100, 0, 1))};
    EXPECT_EQ(independent.effective_samples(), 400);
    EXPECT_NEAR(independent.eigenvalue(100), 2.25 * 1.029, 0.01);
    // The exact two-sided 5% point of a correlation of 400 samples.
    EXPECT_NEAR(independent.correlation(0.05, 1), 0.0981, 2e-4);

    const Sample series = standardised_sample(Sample(autocorrelated_noise(300, 600, 0.6, 2)), Measure::pearson, 1);
    const NullModel dependent(series);
    EXPECT_NEAR(dependent.effective_samples(), 300 * (1 - 0.36) / (1 + 0.36), 10);
    EXPECT_NEAR(GramSpectrum(series.columns(), {}).values()[0] / dependent.eigenvalue(600), 0.97, 0.07);
}

TEST(Profiles, MatchValuesWorkedByHand) {
    // Two members at a correlation of -0.6, a lone variable, and an outsider at -0.8 with that.
    Matrix columns(4, 4);
    columns << 1, -0.6, 0, 0, 0, -0.8, 0, 0, 0, 0, 1, -0.8, 0, 0, 0, 0.6;
    const auto profiles = profile_clusters(Columns(columns), Partition({0, 0, 1, -1}), {-1, 1, 1, 1}, false, {});
    EXPECT_EQ(profiles.signs, (std::vector<Index>{1, -1, 1, -1}));
    EXPECT_TRUE(all_near(profiles.strengths, Eigen::Vector4d(0.6, 0.6, 1, 0.8), 1e-12));
    EXPECT_EQ(profiles.nearest_clusters, (std::vector<Index>{0, 0, 1, 1}));
    EXPECT_EQ(profiles.central_variables, (std::vector<Index>{0, 2}));
    EXPECT_TRUE(all_near(profiles.scores.col(0), Eigen::Vector4d(2, 1, 0, 0) * 2 / std::sqrt(5), 1e-12));
}

TEST(Bootstrap, MatchesClustersByJaccardIndex) {
    const auto match = match_clusters(Partition({0, 0, 0, 1, 1, -1, -1}), Partition({0, 0, 1, 1, 1, -1, 0}));
    EXPECT_TRUE(all_near(match.clusters, Eigen::Vector2d(2.0 / 4, 2.0 / 3), 1e-12));
    EXPECT_TRUE(all_near(match.variables, (Vector(7) << 1, 1, 0, 1, 1, 1, 0).finished(), 0));
}

TEST(Factor, FindsTheCountTheClustersAndTheSigns) {
    for (const Index clusters : {1, 2, 3, 7}) {
        const Planted planted = plant(250, 42, clusters, false, clusters);
        const FactorResult result = factor_clustering(planted.data);
        ASSERT_EQ(result.partition, planted.truth);
        for (Index a = 0; a < 42; ++a) {
            const Index first = a % clusters;
            EXPECT_EQ(result.profiles.signs[a] == result.profiles.signs[first],
                      planted.loadings[a] * planted.loadings[first] > 0);
        }
    }
}

TEST(Factor, KeepsSignsApartOnRequest) {
    for (const Index clusters : {1, 3}) {
        const Planted planted = plant(300, 60, clusters, false, 4);
        std::vector<Index> labels = planted.truth.labels();
        for (Index a = 0; a < 60; ++a) labels[a] += planted.loadings[a] < 0 ? clusters : 0;
        EXPECT_EQ(factor_clustering(planted.data, {.signs_apart = true}).partition, Partition(labels));
    }
}

TEST(Factor, IgnoresUnitsAndWildValues) {
    Planted planted = plant(300, 40, 4, false, 5);
    Random random(5, "outliers");
    for (auto column : planted.data.colwise()) {
        column *= std::pow(10, random.uniform(-8, 8));
        for (int i = 0; i < 3; ++i) column[random.below(300)] *= 1e4;
    }
    EXPECT_EQ(factor_clustering(planted.data).partition, planted.truth);
}

TEST(Factor, ReportsNoStructureInNoise) {
    for (std::uint64_t seed = 0; seed < 3; ++seed) {
        for (const Matrix& noise : {autocorrelated_noise(50, 20, 0, seed), autocorrelated_noise(40, 300, 0, seed),
                                    autocorrelated_noise(200, 150, 0.7, seed)}) {
            std::string warning;
            const Execution execution{.on_warning = [&](const std::string& message) { warning = message; }};
            EXPECT_EQ(factor_clustering(noise, {}, execution).partition.cluster_count(), 0);
            EXPECT_TRUE(warning.starts_with("There is no structure"));
        }
    }
}

TEST(NullModel, EdgeOfFewVariablesIsPassedAboutAsOftenAsItSays) {
    for (const Index variables : {4, 12}) {
        int passes = 0;
        for (std::uint64_t seed = 0; seed < 400; ++seed) {
            const Sample noise =
                standardised_sample(Sample(autocorrelated_noise(200, variables, 0, seed)), Measure::pearson, 1);
            const double edge =
                NullModel(noise, SplitScheme::random).eigenvalue(variables, 0, rules::second_factor_deviate);
            passes += GramSpectrum(noise.columns(), {}).values()[0] > edge ? 1 : 0;
        }
        EXPECT_GE(passes, 4);
        EXPECT_LE(passes, 30);
    }
}

TEST(NullModel, MovesTheLimitWhereFewVariablesAreRelatedOrMostWeakly) {
    const Vector chance = Random(1, "deviates").normal_matrix(200, 1);
    const double usual = 2.3263;
    EXPECT_GT(least_related_deviate(chance, 0.01), 3);
    EXPECT_LT(least_related_deviate(chance.array() + 2.5, 0.01), 0.5);
    Vector strong = chance.array() + 10;
    strong[0] = 0;
    EXPECT_NEAR(least_related_deviate(strong, 0.01), usual, 1e-3);
}

TEST(BlockLanczos, SaysWhetherItsProductsRanOut) {
    const auto is_steady = [](Index order) {
        const Vector values = Vector::LinSpaced(order, 0, -6).array().exp();
        const auto times = [&](const Matrix& vectors) { return Matrix(values.asDiagonal() * vectors); };
        return leading_eigenpairs(Random(1, "start").normal_matrix(order, 16), times, {}).is_steady;
    };
    EXPECT_FALSE(is_steady(40));  // room for two blocks only
    EXPECT_TRUE(is_steady(128));
}

TEST(Axes, SayHowManyDirectionsStillMoveAtTheCap) {
    Matrix directions = Random(1, "directions").normal_matrix(3, 5000).colwise().normalized();
    const auto unsettled = [&](Index clusters) {
        const Matrix unit = directions.colwise().normalized();
        return fit_axes(Columns(unit), first_axes(unit.leftCols(20), clusters, false), false, {}).unsettled;
    };
    EXPECT_GT(unsettled(12), 0);
    for (Index a = 0; a < directions.cols(); ++a) directions(a % 3, a) += 10;
    EXPECT_EQ(unsettled(3), 0);
}

TEST(Factor, GivesTheHalvesOfAGivenCount) {
    Planted planted = plant(200, 32, 3, false, 9);
    planted.data.leftCols(2) = autocorrelated_noise(200, 2, 0, 9);
    const FactorResult result = factor_clustering(planted.data, {.clusters = 3, .splits = 2});
    const auto& [variables, fits] = result.halves;
    EXPECT_EQ(variables, indices_in({2, 32}));
    ASSERT_EQ(fits.size(), 4);
    std::vector<Index> units;
    std::ranges::merge(fits[2].units, fits[3].units, std::back_inserter(units));
    EXPECT_EQ(units, indices(200));
    for (Index i = 3; i < 30; ++i) {
        EXPECT_EQ(fits[0].partition[i], i % 3);
        EXPECT_EQ(fits[0].signs[i] == fits[0].signs[i - 3], planted.loadings[i + 2] * planted.loadings[i - 1] > 0);
    }
    EXPECT_EQ(result.chosen.value_or(FactorCandidate()).stability, 1);
}

TEST(Factor, GivesEveryCountThatIsAskedForEvenOnDegenerateData) {
    Matrix data = plant(30, 8, 2, false, 6).data;
    data.col(1) = data.col(0);
    data.col(2) = -3 * data.col(0);
    for (Index clusters = 1; clusters <= 8; ++clusters) {
        const FactorResult result = factor_clustering(Sample(data), {.clusters = clusters}, {});
        EXPECT_EQ(result.partition.cluster_count(), clusters);
        EXPECT_TRUE(result.profiles.strengths.allFinite() && result.profiles.scores.allFinite());
    }
    EXPECT_THROW(factor_clustering(data, {.clusters = 9}), InputError);
    EXPECT_THROW(factor_clustering(data, {.measure = Measure::kendall}), InputError);
}

TEST(FactorOnRanks, GivesBitwiseTheResultOfOneThread) {
    Planted planted = plant(150, 1100, 4, false, 7);
    planted.data.rightCols(30) = autocorrelated_noise(150, 30, 0, 7);
    const Sample sample(planted.data);
    for (const auto& [part, options] : {std::pair{sample, FactorOptions{.clusters = 4}},
                                        std::pair{sample.with_variables(indices(40)), FactorOptions{}}}) {
        const FactorResult alone = factor_clustering(part, options, {});
        const FactorResult shared = factor_clustering(part, options, world_context(2));
        EXPECT_EQ(shared.partition, alone.partition);
        EXPECT_TRUE(all_near(shared.profiles.strengths, alone.profiles.strengths, 0));
        EXPECT_EQ(shared.chosen.value_or(FactorCandidate()).score, alone.chosen.value_or(FactorCandidate()).score);
    }
}

TEST(ModelFit, AcceptsOnlyTheTruePartitionOfEqualLoadings) {
    const Planted equal = plant(300, 60, 4, true, 8);
    const Sample sample(equal.data);
    EXPECT_TRUE(check_equal_loadings(sample, equal.truth, {}).fits);
    EXPECT_FALSE(check_equal_loadings(sample, Partition(indices(60)), {}).fits);
    std::vector<Index> halved = indices(60);
    for (Index& label : halved) label %= 8;
    EXPECT_FALSE(check_equal_loadings(sample, Partition(halved), {}).fits);

    Matrix unequal = equal.data;
    unequal.leftCols(30) *= 1.5;
    EXPECT_FALSE(check_equal_loadings(Sample(unequal), equal.truth, {}).fits);
}

}  // namespace
}  // namespace covey
