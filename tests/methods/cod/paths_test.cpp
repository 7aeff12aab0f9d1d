#include "association/associate.hpp"
#include "methods/cod/cod.hpp"
#include "methods/cod/draws.hpp"
#include "methods/cod/pruning.hpp"
#include "reference/cod.hpp"
#include "support/support.hpp"

#include <covey/core/error.hpp>

namespace covey {
namespace {

constexpr std::array all_rules{CodRule::either, CodRule::both, CodRule::components, CodRule::average,
                               CodRule::complete};

/// Few samples of few levels, with copied columns: many distances tie exactly.
Matrix tied_data(Index p, std::uint64_t seed) {
    Matrix data = draw("blocks", 16, p, std::max<Index>(1, p / 8), seed).data.cwiseSign();
    data.row(0).setConstant(1);
    data.row(1).setConstant(-1);
    Random random(seed, "copies");
    for (Index copy = 0; copy < p / 5; ++copy) data.col(random.below(p)) = data.col(random.below(p)).eval();
    return data;
}

TEST(Cod, ScreeningKeepsEveryClosePairAndRefinementIsExact) {
    for (const bool scaled : {false, true}) {
        Matrix data = draw("m1", 40, 1100, 12, 5).data;
        data.col(7) *= 1e-4;
        // Rounded columns cannot tell where these differ most from the first.
        for (Index a = 1; a < 5; ++a) data.col(a) = data.col(0) + std::pow(0.1, a) * data.col(a);
        const auto association = associate(Sample(data), Measure::pearson, Scale::covariance, {});
        const Matrix distances = cod_distances(*association, scaled, Context());
        const double cap = scaled ? 0.5 : 1.2;
        const CodMetric metric(*association, scaled);
        const Pruning pruning(metric, Context());
        const ScreenedPairs screened = screen_pairs(cap, true, 1 << 30, pruning).value();
        std::vector<Pair> pairs = list_pairs(screened.runs, screened.bounds, pruning);
        Index close = 0;
        for (const Pair& pair : pairs) {
            ASSERT_LE(pair.distance, distances(pair.a, pair.b));
            close += distances(pair.a, pair.b) <= cap ? 1 : 0;
        }
        EXPECT_GT(close, 1000);
        EXPECT_EQ(close, ((distances.array() <= cap).count() - distances.rows()) / 2);
        EXPECT_LT(std::ssize(pairs), pair_count(distances.rows()));
        refine_pairs(pairs, pruning);
        // For near copies it is the path of all pairs that loses digits.
        for (const Pair& pair : pairs) ASSERT_NEAR(pair.distance, distances(pair.a, pair.b), pair.b < 5 ? 1e-6 : 1e-10);
    }
}

TEST(Cod, ScreeningGivesUpOnAComponentWhosePairsCouldNotBeListed) {
    const Index p = 2048;
    const Sample sample(draw("blocks", 40, p, 1, 3).data);
    const auto association = associate(sample, Measure::pearson, Scale::covariance, {});
    const CodMetric metric(*association, true);
    const Pruning pruning(metric, Context());
    const double cap = metric.upper_limit();
    EXPECT_FALSE(screen_pairs(cap, true, 2 * pair_count(p), pruning));
    const auto with_room = screen_pairs(cap, true, (bounds_per_pair + 1) * pair_count(p), pruning);
    EXPECT_EQ(std::ssize(with_room.value().bounds), pair_count(p));
}

Partition plain_clusters(const Matrix& distances, CodRule rule, double threshold) {
    if (const auto linkage = linkage_of(rule)) return reference::agglomerate(distances, *linkage).cut_at(threshold);
    return reference::greedy_clusters(distances, threshold, rule == CodRule::both);
}

TEST(CodOnRanks, EveryPathGivesThePlainClustersWithTiesAndDistancesAtTheThreshold) {
    for (std::uint64_t seed = 0; seed < 12; ++seed) {
        Random random(seed, "case");
        const Index p = 3 + random.below(50);
        const Matrix data = seed % 3 == 0 ? draw("m1", 25, p, 3, seed).data : tied_data(p, seed);
        const bool scaled = seed % 2 == 0;
        const auto association = associate(Sample(data), Measure::pearson, Scale::covariance, {});
        const CodMetric metric(*association, scaled);
        const Matrix distances = reference::cod_distances(reference::covariance(data), scaled).unaryExpr([&](double d) {
            return metric.rounded(d);
        });
        Vector from_first = distances.col(0);
        std::sort(from_first.begin(), from_first.end());
        const double threshold = from_first[1 + random.below(p / 2)];
        for (const CodRule rule : all_rules) {
            const Partition expected = plain_clusters(distances, rule, threshold);
            for (const CodPath path : {CodPath::all_pairs, CodPath::pruned, CodPath::streamed}) {
                const CodOptions options{.distance = scaled ? CodDistance::scaled : CodDistance::covariance,
                                         .rule = rule,
                                         .threshold = threshold,
                                         .path = path};
                EXPECT_EQ(cod(*association, options, world_context()).partition, expected)
                    << "seed " << seed << ", rule " << static_cast<int>(rule) << ", path " << static_cast<int>(path);
            }
        }
    }
}

TEST(CodOnRanks, PathsAgreeAcrossManyTiles) {
    const Sample sample(draw("blocks", 120, 1700, 40, 2).data);
    for (const CodRule rule : {CodRule::either, CodRule::average, CodRule::complete}) {
        CodOptions options{.rule = rule, .threshold = 0.36, .path = CodPath::all_pairs};
        const Partition expected = cod(sample, options, world_context()).partition;
        EXPECT_GT(expected.cluster_count(), 10);
        options.path = CodPath::pruned;
        EXPECT_EQ(cod(sample, options, world_context(2)).partition, expected);
        options.path = CodPath::streamed;
        if (rule == CodRule::average) {
            EXPECT_EQ(cod(sample, options, world_context(2)).partition, expected);
        }
    }
}

std::vector<std::pair<Index, Index>> pairs_beyond(const Matrix& distances, const std::vector<Index>& members,
                                                  double threshold) {
    std::vector<std::pair<Index, Index>> pairs;
    for (const Index a : members) {
        for (const Index b : members) {
            if (a < b && distances(a, b) > threshold) pairs.emplace_back(a, b);
        }
    }
    return pairs;
}

/// The distances inside the clusters, largest first.
std::vector<double> inner_distances(const Matrix& distances, const Partition& clusters) {
    std::vector<double> inner;
    for (Index b = 0; b < distances.cols(); ++b) {
        for (Index a = 0; a < b; ++a) {
            if (clusters[a] == clusters[b]) inner.push_back(distances(a, b));
        }
    }
    std::sort(inner.begin(), inner.end(), std::greater<>());
    return inner;
}

void expect_far_pairs_found(const Draw& drawn, bool scaled) {
    const auto association = associate(Sample(drawn.data), Measure::pearson, Scale::covariance, {});
    const Matrix distances = cod_distances(*association, scaled, world_context());
    const CodMetric metric(*association, scaled);
    const Pruning pruning(metric, world_context());
    std::vector<std::vector<Index>> groups = drawn.truth.members();
    groups.back().resize(groups.back().size() - 3);  // these only serve as columns
    const double threshold = inner_distances(distances, drawn.truth)[12];
    const std::vector<FarPairs> found = find_far_pairs(groups, threshold, pruning);
    for (std::size_t k = 0; k < groups.size(); ++k) {
        std::vector<std::pair<Index, Index>> pairs;
        for (const Pair& pair : found[k].value()) pairs.emplace_back(pair.a, pair.b);
        EXPECT_EQ(pairs, pairs_beyond(distances, groups[k], threshold));
    }
    for (const FarPairs& pairs : find_far_pairs(groups, threshold / 3, pruning)) EXPECT_FALSE(pairs.has_value());
}

TEST(CodOnRanks, FarPairsAreThoseOfAllPairs) {
    expect_far_pairs_found(draw("m1", 60, 1200, 6, 1), true);
    expect_far_pairs_found(draw("blocks", 60, 1100, 5, 2), false);
}

TEST(Cod, FarPairsOfAGroupTooLargeToMirror) { expect_far_pairs_found(draw("blocks", 40, 2100, 1, 3), true); }

TEST(CodOnRanks, WholeComponentsAreTheGreedyRulesClusters) {
    Index whole_with_far_pairs = 0;
    for (std::uint64_t seed = 0; seed < 6; ++seed) {
        const Draw drawn = draw("blocks", 400, 240, 3, seed);
        const bool scaled = seed % 2 == 0;
        const auto association = associate(Sample(drawn.data), Measure::pearson, Scale::covariance, {});
        const Matrix distances = cod_distances(*association, scaled, world_context());
        const CodMetric metric(*association, scaled);
        const std::vector<double> inner = inner_distances(distances, drawn.truth);
        for (const Index far_count : {0, 1, 3, 6, 12, 40}) {
            for (const CodRule rule : {CodRule::either, CodRule::both}) {
                const double threshold = inner[far_count];
                const Partition expected = reference::greedy_clusters(distances, threshold, rule == CodRule::both);
                const Cuts cuts = pruned_cuts(metric, rule, {&threshold, 1}, 1 << 20, world_context()).value();
                EXPECT_EQ(cuts.partitions.front(), expected) << "seed " << seed << ", " << far_count << " far pairs";
                // With room for so few pairs, only whole components can give an answer.
                const auto unlisted = pruned_cuts(metric, rule, {&threshold, 1}, 3000, world_context());
                EXPECT_TRUE(unlisted ? unlisted->partitions.front() == expected : far_count > 0);
                whole_with_far_pairs += unlisted && far_count > 1 ? 1 : 0;
            }
        }
    }
    EXPECT_GT(whole_with_far_pairs, 3);
}

TEST(CodOnRanks, AVariableFarFromTheClosestPairIsLeftOut) {
    // Column 0 is a lone variable. It pulls a pair without noise one way, and a third member of their cluster the
    // other.
    Matrix data = 0.3 * Random(1, "noise").normal_matrix(400, 81);
    const Matrix latent = Random(1, "latent").normal_matrix(400, 2);
    data.middleCols(1, 3).setZero();
    data.rightCols(80).colwise() += 2 * latent.col(0);
    data.col(0) = latent.col(1);
    data.middleCols(1, 2).colwise() += 0.5 * latent.col(1);
    data.col(3) -= 0.5 * latent.col(1);
    std::vector<Index> labels(81, 1);
    labels[0] = 0;
    labels[3] = 2;
    for (const CodPath path : {CodPath::all_pairs, CodPath::pruned}) {
        const CodOptions options{.distance = CodDistance::covariance, .threshold = 0.8, .path = path};
        EXPECT_EQ(cod(Sample(data), options, world_context()).partition, Partition(labels));
    }
}

TEST(CodOnRanks, TuningAndAGivenKAgreeBetweenPaths) {
    const Draw drawn = draw("m1", 300, 150, 6, 3);
    const Sample sample(drawn.data);
    for (CodOptions options : {CodOptions{}, CodOptions{.clusters = 6}, CodOptions{.rule = CodRule::either}}) {
        options.path = CodPath::all_pairs;
        const CodResult stored = cod(sample, options, world_context());
        EXPECT_EQ(stored.partition, drawn.truth);
        for (const CodPath path : {CodPath::pruned, CodPath::streamed}) {
            options.path = path;
            const CodResult other = cod(sample, options, world_context());
            EXPECT_EQ(other.path, path);
            EXPECT_EQ(other.partition, drawn.truth);
            EXPECT_NEAR(stored.threshold, other.threshold, 1e-10);
        }
    }
}

TEST(CodOnRanks, TheTreesOfSmallAndLargeComponentsJoinIntoThatOfAllPairs) {
    Matrix data(200, 1500);
    data << draw("blocks", 200, 900, 45, 4).data, draw("blocks", 200, 600, 1, 5).data;
    for (const Index a : {0, 450, 899, 1200}) data.col(a + 1) = data.col(a);  // ties between the parts
    const Sample sample(data);
    for (const CodRule rule : {CodRule::single, CodRule::average}) {
        CodOptions options{.rule = rule, .threshold = 0.3, .path = CodPath::pruned};
        const Tree pruned = cod(sample, options, world_context(2)).tree.value();
        options.path = CodPath::all_pairs;
        Tree whole = cod(sample, options, world_context()).tree.value();
        std::erase_if(whole.merges, [](const Tree::Merge& merge) { return merge.height > 0.3; });
        ASSERT_GT(whole.merges.size(), 1400);
        EXPECT_TRUE(all_near(tree_matrix(pruned), tree_matrix(whole), 1e-10));
    }
}

TEST(CodOnRanks, HugeClustersThatAreWellApartNeedNoPairs) {
    const Draw drawn = draw("blocks", 500, 1400, 2, 1);
    const Sample sample(drawn.data);
    Context tight = world_context();
    tight.memory_bytes = static_cast<Index>(program_bytes) + (Index{24} << 20);
    const CodResult result = cod(sample, {.clusters = 2}, tight, Streaming::barred);
    EXPECT_EQ(result.partition, drawn.truth);
    EXPECT_FALSE(result.tree.has_value());
    const auto association = associate(sample, Measure::pearson, Scale::covariance, {});
    const Matrix distances = cod_distances(*association, true, world_context());
    EXPECT_EQ((distances.array() <= result.threshold).count(), 2 * 700 * 700);
    EXPECT_LE(inner_distances(distances, drawn.truth).front(), result.threshold);
    // No height parts three.
    EXPECT_THROW(cod(sample, {.clusters = 3}, tight, Streaming::barred), InputError);
}

TEST(Cod, OneHugeClusterStaysWithinATightBudget) {
    const Sample sample(draw("blocks", 60, 1200, 1, 1).data);
    const Context tight{.memory_bytes = static_cast<Index>(program_bytes) + (Index{12} << 20)};
    const CodResult fixed = cod(sample, {.threshold = 0.9}, tight);
    EXPECT_EQ(fixed.path, CodPath::pruned);
    EXPECT_EQ(fixed.partition.cluster_count(), 1);
    const CodResult tuned = cod(sample, {}, tight);
    EXPECT_EQ(tuned.path, CodPath::streamed);
    EXPECT_EQ(tuned.partition, cod(sample, {}, Context()).partition);
    EXPECT_THROW(cod(sample, {}, tight, Streaming::barred), InputError);
}

}  // namespace
}  // namespace covey
