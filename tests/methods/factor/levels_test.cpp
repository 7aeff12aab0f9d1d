#include "methods/factor/levels.hpp"

#include "core/random.hpp"
#include "kernels/dense.hpp"
#include "methods/cluster/evidence.hpp"
#include "methods/factor/axes.hpp"
#include "methods/factor/factor.hpp"
#include "methods/modules/linking.hpp"
#include "methods/modules/modules.hpp"
#include "parallel/run_log.hpp"
#include "scoring/partitions.hpp"
#include "solvers/linkage.hpp"
#include "support/columns.hpp"

#include <covey/core/error.hpp>

#include <gmock/gmock.h>

namespace covey {
namespace {

/// Runs of `size` variables, then `outsiders` in no cluster.
Partition runs_of(Index size, Index clusters, Index outsiders = 0) {
    std::vector<Index> labels = indices(size * clusters);
    for (Index& label : labels) label /= size;
    labels.resize(labels.size() + outsiders, Partition::unassigned);
    return Partition(std::move(labels));
}

/// Unit noise, plus a factor of this weight for each cluster of each partition; every third variable is reversed.
Matrix layered_data(Index samples, const std::vector<std::pair<Partition, double>>& layers, std::uint64_t seed) {
    Random random(seed, "layers");
    Matrix data = random.normal_matrix(samples, layers.front().first.variable_count());
    for (const auto& [partition, weight] : layers) {
        for (const std::vector<Index>& members : partition.members()) {
            const Vector latent = weight * random.normal_matrix(samples, 1);
            for (const Index a : members) data.col(a) += latent;
        }
    }
    for (Index a = 0; a < data.cols(); a += 3) data.col(a) *= -1;
    return data;
}

std::vector<ClosePair> plain_close_pairs(const Eigen::MatrixXf& cosines, const std::vector<Index>& variables,
                                         const PairSearch& search) {
    std::vector<ClosePair> pairs;
    for (const Index a : variables) {
        std::vector<std::pair<double, Index>> ranked;
        for (Index b = search.later_only ? a : 0; b < cosines.cols(); ++b) {
            const double value = closeness(cosines(a, b), search.signs_apart);
            if (b != a && value > search.least) ranked.emplace_back(-value, b);
        }
        std::ranges::sort(ranked);
        for (Index i = 0; i < std::min(search.partners, std::ssize(ranked)); ++i)
            pairs.push_back({static_cast<std::int32_t>(a), static_cast<std::int32_t>(ranked[i].second),
                             cosines(a, ranked[i].second)});
    }
    return pairs;
}

TEST(ClosePairsOnRanks, AreThoseOfAllCosinesAlsoAmongTies) {
    Matrix directions = Random(1, "directions").normal_matrix(8, 2300);
    // Rounding makes many of these equal.
    for (Index a = 40; a < 2300; a += 40) directions.col(a) = directions.col(0) + 1e-5 * directions.col(a);
    directions.colwise().normalize();
    const RoundedColumns words = RoundedShares(Columns(directions), 1).words.gather(indices(2300));
    const Eigen::MatrixXf cosines = rounded_products(words, words);
    std::vector<Index> probes = indices(288);
    for (Index& probe : probes) probe *= 8;
    const Context context = world_context(2);
    for (const Columns& held : {Columns(directions), as_shares(directions, context.comm)}) {
        const RoundedShares rounded(held, 1);
        for (const PairSearch& search : {PairSearch{.partners = 5, .least = 0.75, .signs_apart = true},
                                         PairSearch{.partners = 16, .least = 0.625, .later_only = true}}) {
            EXPECT_EQ(close_pairs(rounded, search, "pairs", context),
                      plain_close_pairs(cosines, indices(2300), search));
            EXPECT_EQ(closest_partners(rounded, probes, search.signs_apart, context),
                      plain_close_pairs(cosines, probes, {.signs_apart = search.signs_apart}));
        }
    }
}

TEST(LinkingOnRanks, AComponentTooLargeForOneTaskGivesTheGroupsOfPlainAverageLinkage) {
    // Chance ties the modules and the outsiders into one component, and one module is itself too large.
    std::vector<Index> labels = runs_of(6, 150, 500).labels();
    labels.resize(2000, 150);
    const Matrix directions = layered_data(90, {{Partition(labels), 1.5}}, 7).colwise().normalized();
    const RoundedShares rounded(as_shares(directions, world_context().comm), 1);
    constexpr double cut = 0.3125;
    const std::vector<ClosePair> pairs = close_pairs(
        rounded, {.partners = 2000, .least = cut, .signs_apart = true, .later_only = true}, "", world_context());
    const Matrix exact = rounded.unrounded().whole();
    const Partition plain = agglomerate(1 - (exact.transpose() * exact).array(), Linkage::average).cut_at(1 - cut);
    const Partition linked(link_directions(rounded, pairs, cut, true, world_context(2)).leaders);
    // The means of groups are rounded again, which may turn a near tie.
    EXPECT_NEAR(linked.cluster_count(), plain.cluster_count(), 1);
    EXPECT_GT(agreement(linked, plain).adjusted_rand, 0.9999);
    EXPECT_THROW(link_directions(rounded, pairs, cut, true, {.comm = world_context().comm, .memory_bytes = 1000}),
                 OutOfMemory);
}

TEST(DirectionTree, OfVeryManyDirectionsIsWholeAndKeepsTheirGroups) {
    const Partition truth = runs_of(8, 200);
    const Sample sample = standardised_sample(Sample(layered_data(100, {{truth, 3}}, 5)), Measure::pearson, 1);
    Matrix directions = sample.columns().whole();
    EXPECT_EQ(direction_tree(directions, false, {}).cut_into(200), truth);
    directions.col(0).setZero();  // close to nothing
    const Tree tree = direction_tree(directions, true, {});
    ASSERT_EQ(tree.merges.size(), 1599);
    EXPECT_EQ(tree.merges.back().size, 1600);
    EXPECT_EQ(tree.cut_into(1).cluster_count(), 1);
}

TEST(Whitening, GivesTheCosinesOfRidgeRegression) {
    const Sample sample = standardised_sample(Sample(Random(2, "data").normal_matrix(12, 30)), Measure::pearson, 1);
    const Matrix rows = sample.columns().whole();
    // Noise alone gets the largest ridge.
    const Matrix ridge = rows * rows.transpose() + rules::largest_ridge * 30 / 11 * Matrix::Identity(12, 12);
    const Matrix products = rows.transpose() * solve_positive_definite(ridge, rows).value();
    const Vector scales = products.diagonal().cwiseSqrt().cwiseInverse();
    const RoundedShares rounded = whiten(sample.columns(), {}).directions;
    const Matrix directions = rounded.unrounded().whole();
    EXPECT_LT(rounded.error, 1e-4);
    EXPECT_TRUE(all_near(directions.transpose() * directions, scales.asDiagonal() * products * scales.asDiagonal(),
                         rounded.error));
}

TEST(Modules, HoldTogetherBeyondTheListedPartnersWithTheirSigns) {
    const Partition truth = runs_of(45, 20);
    const Matrix data = layered_data(60, {{truth, 6}}, 3);
    const Modules modules = find_modules(whiten(Sample(data).columns(), {}), false, Memberships::own, "modules", {});
    ASSERT_EQ(modules.partition, truth);
    for (Index a = 0; a < 900; ++a) EXPECT_EQ(modules.signs[a] == modules.signs[a - a % 45], a % 3 == 0);
}

TEST(LevelsOnRanks, FindMoreModulesThanSamplesAmongOutsiders) {
    const Partition truth = runs_of(5, 150, 250);
    const Sample sample(layered_data(60, {{truth, 2}}, 4));
    const FactorOptions options{.splits = 1};
    const FactorResult result = factor_clustering(sample, options, world_context(2));
    ASSERT_GT(result.level, 0);
    EXPECT_TRUE(result.levels[result.level - 1].modules);
    EXPECT_GT(agreement(result.partition, truth).adjusted_rand, 0.95);
    EXPECT_EQ(result.partition, factor_clustering(sample, options, {}).partition);
}

TEST(LevelsOnRanks, KeepTheBroadClustersWhereModulesDoNotFit) {
    const Partition broad = runs_of(500, 3);
    const Sample sample(layered_data(150, {{broad, 0.7}, {runs_of(6, 250), 1.2}}, 1));
    const auto has_modules = [](const FactorResult& result) {
        return std::ranges::any_of(result.levels, &Level::modules);
    };
    Context context = world_context(2);
    ASSERT_TRUE(has_modules(factor_clustering(sample, {}, context)));

    RunLog log(Execution{});
    context.progress = &log;
    context.memory_bytes = 2000;
    const FactorResult result = factor_clustering(sample, {}, context);
    EXPECT_FALSE(has_modules(result));
    EXPECT_GT(agreement(result.partition, broad).adjusted_rand, 0.95);
    EXPECT_THAT(log.warnings(), testing::Contains(testing::HasSubstr("modules, which this result lacks")));
    EXPECT_THROW(factor_clustering(sample, {.level_kind = LevelKind::modules}, context), OutOfMemory);
}

TEST(Levels, AreGroupsAndSubgroupsAndNothingElse) {
    const Partition groups = runs_of(25, 4);
    const Partition subgroups = runs_of(5, 20);
    const Matrix data = layered_data(400, {{groups, 1.2}, {subgroups, 1}}, 5);
    const FactorResult result = factor_clustering(data, {.splits = 4, .level = 1});
    ASSERT_EQ(result.levels.size(), 2);
    EXPECT_EQ(result.levels[0].partition, groups);
    EXPECT_EQ(result.levels[1].partition, subgroups);
    EXPECT_EQ(result.partition, groups);
    EXPECT_THROW(factor_clustering(data, {.splits = 1, .level = 6}), InputError);
}

TEST(Levels, DoNotShatterLargeClusters) {
    const Partition truth = runs_of(150, 5);
    const FactorResult result = factor_clustering(layered_data(60, {{truth, 1.5}}, 6), {.splits = 2});
    EXPECT_TRUE(std::ranges::none_of(result.levels, &Level::modules));
    EXPECT_EQ(result.partition, truth);
}

TEST(Levels, TakeSharedOutliersForNoModules) {
    const Matrix skewed = (2 * Random(7, "noise").normal_matrix(40, 900)).array().exp();
    EXPECT_TRUE(factor_clustering(Sample(skewed), {}, {}).levels.empty());
}

TEST(Levels, NestByTheirLargestShare) {
    const Nesting nesting = nesting_of(Partition({0, 0, 0, 0, 1, 1, 2, -1}), Partition({0, 1, 1, -1, 1, 0, -1, 0}));
    EXPECT_EQ(nesting.parents, (std::vector<Index>{1, 0, -1}));
    EXPECT_EQ(nesting.shares, (std::vector<double>{0.5, 0.5, 0}));
}

TEST(SortedSamples, CountAsIndependent) {
    const Partition truth = runs_of(20, 4);
    Matrix data = layered_data(80, {{truth, 1}}, 8);
    const Matrix conditions = layered_data(4, {{truth, 1000}}, 9) / 500;
    for (Index i = 0; i < 80; ++i) data.row(i) += conditions.row(i / 20);
    EXPECT_EQ(factor_clustering(data, {.clusters = 4}).effective_samples, 80);

    for (Index i = 1; i < 80; ++i) data.row(i) += 0.8 * data.row(i - 1);
    EXPECT_LT(factor_clustering(data, {.clusters = 4}).effective_samples, 60);
    EXPECT_EQ(factor_clustering(data, {.clusters = 4, .split_scheme = SplitScheme::random}).effective_samples, 80);
}

TEST(Evidence, PeaksAtTheTruePartition) {
    const Partition truth = runs_of(10, 4, 2);
    std::vector<Index> with_outsider = truth.labels();
    with_outsider.back() = 0;
    std::vector<Index> with_lone_member = truth.labels();
    with_lone_member.front() = 4;
    const std::vector partitions{truth, runs_of(20, 2, 2), runs_of(5, 8, 2), Partition(with_outsider),
                                 Partition(with_lone_member)};
    // One useless parameter pays its price in about one draw of fifty.
    int wins = 0;
    for (std::uint64_t seed = 0; seed < 20; ++seed) {
        const Sample sample = standardised_sample(Sample(layered_data(200, {{truth, 1}}, seed)), Measure::pearson, 1);
        const std::vector<double> evidence = evidence_for(sample, partitions, {.threads = 2});
        wins += evidence[0] == std::ranges::max(evidence) ? 1 : 0;
    }
    EXPECT_GE(wins, 18);
}

}  // namespace
}  // namespace covey
