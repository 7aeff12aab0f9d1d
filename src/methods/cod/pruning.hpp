// The pruned path, for associations with a factor. It holds no p x p matrix, and its clusters are those of all pairs:
//   1. neighbourhoods.cpp puts correlated variables side by side;
//   2. screening.cpp bounds every pair's distance from below, using only the two neighbourhoods' columns;
//   3. refinement.cpp finds the exact distances of the pairs that could matter;
//   4. pruned_tree.cpp asks for more of those until the clusters rest on exact distances alone.
// A greedy rule at one threshold is spared most of step 3 by whole_components.cpp and far_pairs.cpp.
#pragma once

#include "kernels/rounded_columns.hpp"
#include "methods/cod/distances.hpp"
#include "methods/cod/rules.hpp"
#include "parallel/columns/sweep.hpp"

namespace covey {

/// The metric from rounded columns: S_ac w_c is proportional to row_scales_a * R_ac * column_scales_c, for correlations
/// R.
struct CoarseMetric {
    CoarseMetric(const CodMetric& metric, const Context& context);

    /// Columns of unit length, whose products are R.
    Shares<std::int32_t> directions;
    /// The numbers that each stands for.
    Index rows = 0;
    Eigen::VectorXf row_scales;
    Eigen::VectorXf column_scales;
    /// Turns a distance in these scales, which are at most 1, into the metric's.
    double distance_unit = 1;
    /// Bounds the rounding error of an entry of R, scaled or not.
    float error = 0;
};

/// A bound that passes between the precisions is loosened by this share, far more than the passage can round.
inline constexpr double coarse_slack = 1e-4;
/// Added to a margin of error, it covers products that underflow in single precision.
inline constexpr float coarse_underflow = 1e-30F;

/// Holds a typical cluster whole, while the panels of two tiles stay in a core's cache.
inline constexpr Index largest_tile = 160;
/// Variables are multiplied in bands of about this many, which a product needs to reach its speed.
inline constexpr Index band_variables = 1024;
/// A batch recomputes its variables' rows once for all its pairs. It is filled to this many, and a larger cluster is
/// cut into blocks that ranks can share.
inline constexpr Index batch_variables = 512;
/// So many screened bounds take the memory of one listed pair.
inline constexpr Index bounds_per_pair = 6;

/// The variables in an order that keeps correlated ones together, cut into tiles.
struct Neighbourhoods {
    std::vector<Index> order;
    std::vector<Range> tiles;
};

/// Only the speed of screening depends on how good they are. O(mpK) for K groups. Collective.
Neighbourhoods find_neighbourhoods(const Columns& root, const CoarseMetric& coarse, const Context& context);

/// What all steps after the first work from. Its construction is collective, as are the functions that take it.
struct Pruning {
    Pruning(const CodMetric& exact, Context unkeyed);

    [[nodiscard]] Operands operands() const { return {*metric.association().gram_root(), coarse.directions}; }

    const CodMetric& metric;
    CoarseMetric coarse;
    Neighbourhoods neighbourhoods;
    Context context;
};

/// The pairs of one position in the neighbourhoods' order with the positions from `begin` up to `end`.
struct PairRun {
    std::int32_t position;
    std::int32_t begin;
    std::int32_t end;
    /// Where their bounds start, if there are any.
    std::uint32_t first_bound;
};

Index count_pairs(std::span<const PairRun> runs);

/// The connected components of the pairs, in O(runs).
Partition components_of(const std::vector<PairRun>& runs, const std::vector<Index>& order);

/// Screening at this leaves no doubt about the distances that round to `height`.
double cap_above(double height, const CodMetric& metric);

struct ScreenedPairs {
    std::vector<PairRun> runs;
    /// If asked for, a lower bound on each pair's distance, in the coarse metric's scale.
    std::vector<float> bounds;
};

/// Every pair whose distance may be at most `cap`; nothing if that takes more than `most_entries` bounds or runs. Half
/// a rounded covariance.
std::optional<ScreenedPairs> screen_pairs(double cap, bool with_bounds, Index most_entries, const Pruning& pruning);

/// The pairs one by one, with their bounds as distances, or else 0.
std::vector<Pair> list_pairs(std::span<const PairRun> runs, std::span<const float> bounds, const Pruning& pruning);

/// Reorders the pairs and sets their exact distances. One rounded covariance if each variable is in some pair,
/// and p kernel steps a pair.
void refine_pairs(std::span<Pair> pairs, const Pruning& pruning);

/// The same for one batch of pairs among about `batch_variables` variables, in their order, as a task of a sweep.
class BatchRefinement {
public:
    /// `kept` has their variables, and `positions` the places of all variables in some order of neighbourhoods.
    static std::unique_ptr<BatchRefinement> start(std::span<Pair> pairs, const std::vector<Index>& positions,
                                                  const Operands& kept, const Pruning& pruning);
    /// The blocks of that sweep.
    static ColumnLists blocks(Index variables);

    virtual ~BatchRefinement() = default;
    virtual void meet(Range blocks, const Operands& visitors) = 0;
    virtual void set_distances() = 0;
};

/// The tree up to a height; nothing if that takes a list of more than `most_pairs` pairs.
std::optional<Tree> pruned_tree(Linkage linkage, double highest, Index most_pairs, const Pruning& pruning);

/// All pairs of a group that lie beyond a threshold, ascending; nothing if they are too many to be worth finding.
using FarPairs = std::optional<std::vector<Pair>>;

/// For disjoint groups with ascending members. Half a rounded covariance, however many pairs the groups hold,
/// and a whole one for groups of thousands.
std::vector<FarPairs> find_far_pairs(const std::vector<std::vector<Index>>& groups, double threshold,
                                     const Pruning& pruning);

/// Connected components of the screened pairs that the greedy rule is sure to make one cluster each. That is so without
/// far pairs, and under the "or" rule whenever no variable is far from both members of the closest pair.
std::vector<std::vector<Index>> whole_components(const std::vector<PairRun>& runs, CodRule rule, double threshold,
                                                 Index most_pairs, Pruning& pruning);

struct Separation {
    Partition partition;
    double height = 0;
};

/// So many clusters with a height that no distance inside one exceeds and all others do, if a search from `height` on
/// finds them. Every linkage then makes these clusters. It holds no pair, however large they are. Collective.
std::optional<Separation> separated_clusters(const CodMetric& metric, Index clusters, double height, Index most_runs,
                                             const Context& context);

/// The rule's clusters at ascending thresholds, with the tree up to the last; nothing if that takes a list of more than
/// `most_pairs` pairs. Collective.
std::optional<Cuts> pruned_cuts(const CodMetric& metric, CodRule rule, std::span<const double> thresholds,
                                Index most_pairs, const Context& context);

/// Joins neighbouring ranges while they stay within `joined_size`, and cuts those over `largest` into equal parts.
std::vector<Range> repack(const std::vector<Range>& ranges, Index joined_size, Index largest);

/// The runs of equal labels along an order.
std::vector<Range> runs_of(const std::vector<Index>& order, const Partition& partition);

}  // namespace covey
