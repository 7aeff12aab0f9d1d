// Whether the p-values and intervals mean what they say, on seeded draws.
#include "core/random.hpp"
#include "kernels/dense.hpp"
#include "methods/inference/distributions.hpp"
#include "methods/links/links.hpp"
#include "methods/preservation/preservation.hpp"
#include "methods/scores/standardisation.hpp"
#include "methods/traits/traits.hpp"
#include "support/support.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <iostream>

namespace covey {
namespace {

/// Independent columns of variance 1, each an autoregression of order 1.
Matrix series(Index n, Index count, double memory, Random& random) {
    Matrix values = random.normal_matrix(n, count);
    for (Index row = 1; row < n; ++row)
        values.row(row) = memory * values.row(row - 1) + std::sqrt(1 - memory * memory) * values.row(row);
    return values;
}

bool has_discovery(const Vector& p_values) {
    return std::ranges::min(false_discovery_rates({p_values.begin(), p_values.end()})) <= discovery_level;
}

enum class TraitShape { series, trend, halves, thirds };

struct NullCase {
    Index n;
    double memory;
    TraitShape shape;
    /// The deviation of white noise on top of the scores' autoregression.
    double jitter = 0;
};

Matrix null_trait(const NullCase& null, Random& random) {
    if (null.shape == TraitShape::series) return series(null.n, 1, null.memory, random);
    if (null.shape == TraitShape::trend) return Vector::LinSpaced(null.n, 0, 1);
    const Index groups = null.shape == TraitShape::halves ? 2 : 3;
    Matrix indicators = Matrix::Zero(null.n, groups - 1);
    for (Index row = null.n / groups; row < null.n; ++row) indicators(row, row * groups / null.n - 1) = 1;
    return indicators;
}

// Where nothing is real, the false discovery rate is the share of draws with any discovery.
TEST(Traits, FalseDiscoveryRateHoldsWhereTheNaiveTestFails) {
    constexpr Index draws = 400;
    for (const NullCase& null : {NullCase{60, 0, TraitShape::series},
                                 {60, 0, TraitShape::thirds},
                                 {200, 0.8, TraitShape::series},
                                 {60, 0.5, TraitShape::series},
                                 {100, 0.95, TraitShape::series},
                                 {120, 0.8, TraitShape::trend},
                                 {120, 0.6, TraitShape::halves},
                                 {120, 0.8, TraitShape::thirds},
                                 {300, 0.9, TraitShape::series, 1}}) {
        double rate = 0;
        double naive_rate = 0;
        for (Index draw = 0; draw < draws; ++draw) {
            Random random(1, "null traits", draw);
            const Matrix smooth = series(null.n, 10, null.memory, random);
            const Matrix scores = smooth + null.jitter * random.normal_matrix(null.n, 10);
            const TraitTests tests =
                test_trait(scores, null_trait(null, random), {Matrix(null.n, 0), Dependence::automatic});
            rate += has_discovery(tests.p_values) ? 1.0 / draws : 0;
            naive_rate += has_discovery(tests.naive_p_values) ? 1.0 / draws : 0;
        }
        SCOPED_TRACE(testing::Message() << "n " << null.n << ", memory " << null.memory);
        // Three standard errors above the level.
        EXPECT_LT(rate, 0.083);
        EXPECT_EQ(naive_rate > 0.15, null.memory > 0);
    }
}

TEST(Traits, RealEffectsSurviveSerialSamplesAndSortedGroups) {
    Random random(1, "real traits");
    const Matrix trait = series(200, 1, 0.8, random);
    const TraitTests serial =
        test_trait(trait + series(200, 1, 0.8, random), trait, {Matrix(200, 0), Dependence::automatic});
    EXPECT_TRUE(serial.serial);
    EXPECT_LT(serial.p_values[0], 1e-10);
    EXPECT_NEAR(serial.effects[0], std::sqrt(0.5), 0.15);
    const Matrix groups = null_trait({40, 0, TraitShape::halves}, random);
    EXPECT_FALSE(
        test_trait(4 * groups + series(40, 1, 0, random), groups, {Matrix(40, 0), Dependence::automatic}).serial);
    const Matrix trend = null_trait({200, 0, TraitShape::trend}, random);
    EXPECT_LT(
        test_trait(10 * trend + series(200, 1, 0.8, random), trend, {Matrix(200, 0), Dependence::serial}).p_values[0],
        1e-3);
}

/// Units whose sizes run from `least` to `most`.
SampleGroups units_of_sizes(Index count, Index least, Index most) {
    std::vector<std::string> texts;
    for (Index unit = 0; unit < count; ++unit)
        texts.insert(texts.end(), least + (most - least) * unit / (count - 1), std::to_string(unit));
    return SampleGroups(texts);
}

enum class UnitTrait { arm, number, condition, cell_type };

/// A trait without any effect on average, and 10 scores of which a fifth of the variance is the unit's own. Its own too
/// is the effect of a trait that varies within it.
std::pair<Matrix, Matrix> draw_in_units(const SampleGroups& units, UnitTrait kind, Random& random) {
    const Index n = std::ssize(units.labels());
    const auto of_units = [&] {
        return Matrix(random.normal_matrix(units.count(), 10)(units.labels(), Eigen::indexing::all));
    };
    Matrix trait = random.normal_matrix(n, kind == UnitTrait::cell_type ? 3 : 1);
    for (Index row = 0; row < n && kind != UnitTrait::number; ++row) {
        const Index level = kind == UnitTrait::arm ? units.labels()[row] % 2 : row % (trait.cols() + 1);
        for (Index column = 0; column < trait.cols(); ++column) trait(row, column) = level == column + 1 ? 1 : 0;
    }
    Matrix scores = 2 * random.normal_matrix(n, 10);
    scores += of_units();
    for (Index column = 0; column < trait.cols() && kind != UnitTrait::arm; ++column)
        scores += trait.col(column).asDiagonal() * of_units();
    return {scores, trait};
}

TEST(Units, FalseDiscoveryRateHoldsWhereTheNaiveTestFails) {
    constexpr Index draws = 1000;
    for (const auto& [count, least, most, kind] : {std::tuple{8, 50, 50, UnitTrait::arm},
                                                   {8, 5, 150, UnitTrait::arm},
                                                   {100, 1, 8, UnitTrait::arm},
                                                   {8, 5, 150, UnitTrait::number},
                                                   {4, 100, 100, UnitTrait::condition},
                                                   {12, 10, 100, UnitTrait::cell_type}}) {
        const SampleGroups units = units_of_sizes(count, least, most);
        double rate = 0;
        double naive_rate = 0;
        for (Index draw = 0; draw < draws; ++draw) {
            Random random(1, "null units", draw);
            const auto [scores, trait] = draw_in_units(units, kind, random);
            const TraitTests tests =
                test_trait(scores, trait, {.covariates = Matrix(scores.rows(), 0), .units = units});
            ASSERT_EQ(tests.within_units, kind != UnitTrait::arm);
            rate += has_discovery(tests.p_values) ? 1.0 / draws : 0;
            naive_rate += has_discovery(tests.naive_p_values) ? 1.0 / draws : 0;
        }
        std::cout << count << " units of " << least << " to " << most << ": " << rate << ", naive " << naive_rate
                  << '\n';
        EXPECT_LT(rate, 0.071);
        EXPECT_GT(rate, 0.01);
        EXPECT_GT(naive_rate, 0.2);
    }
}

TEST(Units, NeitherSmallUnitsNorTheirCompositionPassForAnEffect) {
    constexpr Index draws = 2000;
    std::vector<std::string> names;
    for (Index unit = 0; unit < 12; ++unit) names.insert(names.end(), unit < 3 ? 10 : 60, std::to_string(unit));
    const SampleGroups units(names);
    const Index n = std::ssize(names);
    for (const Index cases : {3, 6}) {
        Random random(1, "unit sizes", cases);
        const Vector arm = Vector::NullaryExpr(n, [&](Index row) { return units.labels()[row] < cases ? 1 : 0; });
        // No one of these differs much between the arms, but their sum does.
        const Matrix covariates = random.normal_matrix(n, cases == 3 ? 0 : 8).colwise() + 0.7 * arm;
        const Matrix scores = random.normal_matrix(n, draws).colwise() + covariates.rowwise().sum();
        const TraitTests tests = test_trait(scores, arm, {.covariates = covariates, .units = units});
        EXPECT_LT((tests.p_values.array() < 0.05).cast<double>().mean(), 0.07) << cases;
        const Matrix shifted = scores.leftCols(1) + 5 * arm;
        EXPECT_LT(test_trait(shifted, arm, {.covariates = covariates, .units = units}).p_values[0], 0.01);
    }
}

TEST(Units, LinksAllowForThem) {
    constexpr Index draws = 400;
    const SampleGroups units = units_of_sizes(12, 40, 120);
    Eigen::Array2d rates = Eigen::Array2d::Zero();
    for (Index draw = 0; draw < draws; ++draw) {
        Random random(1, "links in units", draw);
        Matrix scores = draw_in_units(units, UnitTrait::arm, random).first.leftCols(5);
        scores.rowwise() -= scores.colwise().mean().eval();
        standardise_in_place(scores, Measure::pearson, 1);
        for (const Index named : {0, 1}) {
            const LatentScores latent{scores, Vector::Zero(5), {5, 5, 5, 5, 5}, 1, named == 1 ? units : SampleGroups()};
            const std::vector<Link> links = test_links(latent, Dependence::none, 1).links;
            ASSERT_EQ(links.size(), 10);
            const Vector p_values = Vector::NullaryExpr(10, [&](Index pair) { return links[pair].p_value; });
            rates[named] += has_discovery(p_values) ? 1.0 / draws : 0;
        }
    }
    std::cout << "links: " << rates[1] << ", naive " << rates[0] << '\n';
    EXPECT_GT(rates[0], 0.5);
    EXPECT_LT(rates[1], 0.083);
}

TEST(Autoregression, WhitensExactlyWhatItDescribes) {
    Random random(1, "whitening");
    const Matrix smooth = series(401, 1, 0.7, random);
    const Autoregression process(smooth.topRows(400) + smooth.bottomRows(400), 1);
    ASSERT_GT(process.order(), 2);
    Vector lags(31);
    lags << 1, process.autocorrelations(30);
    const Matrix covariance = Matrix::NullaryExpr(30, 30, [&](Index i, Index j) { return lags[std::abs(i - j)]; });
    const Matrix white = process.whiten(process.whiten(covariance).transpose());
    EXPECT_TRUE((white / white(0, 0)).isIdentity(1e-9));
}

struct LinkCase {
    Index n;
    Index clusters;
    Index size;
    double memory;
    /// Loadings run evenly from this to 0.85.
    double least_loading;
};

LatentScores draw_latent_scores(const LinkCase& setting, const Matrix& root, Random& random) {
    const Matrix latent = series(setting.n, setting.clusters, setting.memory, random) * root;
    const Vector loadings = Vector::LinSpaced(setting.size, setting.least_loading, 0.85);
    const SignedCluster cluster{indices(setting.size), std::vector<double>(setting.size, 1)};
    LatentScores found{Matrix(setting.n, setting.clusters), Vector(setting.clusters),
                       std::vector(setting.clusters, setting.size)};
    for (Index k = 0; k < setting.clusters; ++k) {
        Matrix members = series(setting.n, setting.size, setting.memory, random) *
                         (1 - loadings.array().square()).sqrt().matrix().asDiagonal();
        members += latent.col(k) * loadings.transpose();
        standardise_in_place(members, Measure::pearson, 1);
        const Vector sum = signed_sum(Columns(members), cluster);
        found.scores.col(k) = std::sqrt(setting.n) * sum.normalized();
        found.noise[k] = noise_share(member_strengths(Columns(members), cluster, sum));
    }
    return found;
}

// The latent variables form a chain with correlation 0.5 between neighbours.
TEST(Links, IntervalsCoverAndAbsentLinksAreRarelyFound) {
    constexpr Index draws = 500;
    for (const LinkCase& setting : {LinkCase{200, 5, 4, 0, 0.5},
                                    {100, 10, 6, 0, 0.85},
                                    {800, 5, 3, 0, 0.4},
                                    {60, 15, 10, 0, 0.6},
                                    {400, 5, 5, 0.7, 0.6}}) {
        const Matrix covariance = Matrix::NullaryExpr(setting.clusters, setting.clusters,
                                                      [](Index j, Index k) { return std::pow(0.5, std::abs(j - k)); });
        const Matrix precision = invert_positive_definite(covariance).value_or(Matrix());
        const Matrix root = cholesky_upper(covariance).value_or(Matrix());
        Eigen::Array2d covered = Eigen::Array2d::Zero();
        Eigen::Array2d total = Eigen::Array2d::Zero();
        double false_share = 0;
        for (Index draw = 0; draw < draws; ++draw) {
            Random random(1, "links", draw);
            const std::vector<Link> links =
                test_links(draw_latent_scores(setting, root, random), Dependence::automatic, 1).links;
            std::vector<double> p_values;
            for (const Link& link : links) p_values.push_back(link.p_value);
            const std::vector<double> rates = false_discovery_rates(p_values);
            Eigen::Array2d found = Eigen::Array2d::Zero();
            for (std::size_t pair = 0; pair < links.size(); ++pair) {
                const Link& link = links[pair];
                const double truth = -precision(link.from, link.to) /
                                     std::sqrt(precision(link.from, link.from) * precision(link.to, link.to));
                const Index real = link.to == link.from + 1 ? 1 : 0;
                ++total[real];
                covered[real] += link.lower <= truth && truth <= link.upper ? 1 : 0;
                found[real] += rates[pair] <= discovery_level ? 1 : 0;
            }
            false_share += found[0] / std::max(1.0, found.sum()) / draws;
        }
        SCOPED_TRACE(testing::Message() << "n " << setting.n);
        EXPECT_GT((covered / total).minCoeff(), 0.93);
        EXPECT_LT((covered / total).maxCoeff(), 0.97);
        EXPECT_LT(false_share, discovery_level);
    }
}

TEST(PreservationOnRanks, EqualsPlainMeansOfCorrelationsOverTheSameRandomSets) {
    const Context context = world_context();
    constexpr Index permutations = 60;
    Random random(1, "preserved");
    Matrix values = random.normal_matrix(15, 12);
    values.colwise() += Vector(random.normal_matrix(15, 1));
    values.rowwise() -= values.colwise().mean().eval();
    standardise_in_place(values, Measure::pearson, 1);
    const Matrix correlations = values.transpose() * values / 15;
    const Vector with_others = (correlations.rowwise().sum().array() - 1) / 11;
    const Matrix general = with_others * with_others.transpose() / with_others.mean();
    const SignedCluster cluster{{1, 4, 5, 9, 10}, {1, -1, 1, 1, 1}};
    const auto cohesion = [&](const std::vector<Index>& order) {
        const auto mean_in = [&](const Matrix& matrix) {
            double sum = 0;
            for (Index i = 0; i < 5; ++i) {
                for (Index j = 0; j < i; ++j)
                    sum += cluster.signs[i] * cluster.signs[j] *
                           matrix(order[cluster.members[i]], order[cluster.members[j]]);
            }
            return sum / 10;
        };
        const double lent = std::clamp(mean_in(general), 0.0, mean_in(Matrix::Constant(12, 12, with_others.mean())));
        return (mean_in(correlations) - lent) / (1 - lent);
    };
    Eigen::ArrayXd chance(permutations);
    for (Index draw = 0; draw < permutations; ++draw)
        chance[draw] = cohesion(Random(context.seed, "preservation", draw).permutation(12));
    const double observed = cohesion(indices(12));
    const std::vector<Preservation> found =
        test_preservation(Columns(values), {cluster, {{3}, {1}}}, permutations, context);
    EXPECT_NEAR(found[0].z, (observed - chance.mean()) / std::sqrt((chance - chance.mean()).square().sum() / 59),
                1e-10);
    EXPECT_DOUBLE_EQ(found[0].p_value, static_cast<double>(1 + (chance >= observed - 1e-12).count()) / 61);
    EXPECT_TRUE(std::isnan(found[1].p_value));
}

}  // namespace
}  // namespace covey
