#include "methods/cod/pruning.hpp"

#include "core/checksum.hpp"
#include "parallel/columns/rounded_shares.hpp"

#include <algorithm>

namespace covey {
namespace {

std::optional<Cuts> pruned_greedy_cuts(CodRule rule, std::span<const double> thresholds, Index most_pairs,
                                       Pruning& pruning) {
    const Index p = pruning.metric.size();
    auto screened = screen_pairs(cap_above(thresholds.back(), pruning.metric), false, most_pairs, pruning);
    if (!screened) return std::nullopt;
    std::vector<std::vector<Index>> whole;
    if (thresholds.size() == 1) whole = whole_components(screened->runs, rule, thresholds.back(), most_pairs, pruning);
    std::vector<bool> decided(p);
    for (const std::vector<Index>& members : whole) {
        for (const Index member : members) decided[member] = true;
    }
    std::erase_if(screened->runs,
                  [&](const PairRun& run) { return decided[pruning.neighbourhoods.order[run.position]]; });
    if (count_pairs(screened->runs) > most_pairs) return std::nullopt;
    std::vector<Pair> pairs = list_pairs(screened->runs, {}, pruning);
    screened.reset();
    refine_pairs(pairs, pruning);
    Cuts cuts = cut_greedily(p, pairs, rule, thresholds);

    std::vector<Index> labels = cuts.partitions.front().labels();
    for (const std::vector<Index>& members : whole) {
        for (const Index member : members) labels[member] = labels[members.front()];
    }
    cuts.partitions.front() = Partition(std::move(labels));
    return cuts;
}

}  // namespace

CoarseMetric::CoarseMetric(const CodMetric& metric, const Context& context) {
    const Columns& factor = *metric.association().gram_root();
    const Vector deviations = metric.variances().cwiseSqrt();
    const double largest = std::max(deviations.maxCoeff(), std::numeric_limits<double>::min());
    RoundedShares rounded(factor.scaled(deviations.unaryExpr(&inverse_or_zero)), context.threads);
    directions = std::move(rounded.words);
    rows = rounded.rows;
    error = rounded.error;
    row_scales = (deviations / largest).cast<float>();
    column_scales = metric.scaled() ? Eigen::VectorXf::Ones(factor.cols()) : row_scales;
    distance_unit = metric.scaled() ? 1 : largest * largest;
}

Pruning::Pruning(const CodMetric& exact, Context unkeyed)
    : metric(exact),
      coarse(exact, unkeyed),
      neighbourhoods(find_neighbourhoods(*exact.association().gram_root(), coarse, unkeyed)),
      context(std::move(unkeyed)) {
    // What a task stands for depends on the order, which another kind of processor may round differently.
    context = context.keyed_by(checksum_of_indices(neighbourhoods.order, neighbourhoods.tiles.size()));
}

double cap_above(double height, const CodMetric& metric) {
    constexpr double margin = 1e-9;  // many steps of `CodMetric::rounded`
    return height + margin * metric.upper_limit();
}

Index count_pairs(std::span<const PairRun> runs) {
    Index count = 0;
    for (const PairRun& run : runs) count += run.end - run.begin;
    return count;
}

std::vector<Pair> list_pairs(std::span<const PairRun> runs, std::span<const float> bounds, const Pruning& pruning) {
    const std::vector<Index>& order = pruning.neighbourhoods.order;
    std::vector<Pair> pairs;
    pairs.reserve(count_pairs(runs));
    for (const PairRun& run : runs) {
        for (Index other = run.begin; other < run.end; ++other) {
            const double bound = bounds.empty() ? 0 : bounds[run.first_bound + other - run.begin];
            pairs.push_back(pair_of(order[run.position], order[other],
                                    pruning.metric.rounded(pruning.coarse.distance_unit * bound)));
        }
    }
    return pairs;
}

std::optional<Cuts> pruned_cuts(const CodMetric& metric, CodRule rule, std::span<const double> thresholds,
                                Index most_pairs, const Context& context) {
    Pruning pruning(metric, context);
    const std::optional<Linkage> linkage = linkage_of(rule);
    if (!linkage) return pruned_greedy_cuts(rule, thresholds, most_pairs, pruning);
    std::optional<Tree> tree = pruned_tree(*linkage, thresholds.back(), most_pairs, pruning);
    if (!tree) return std::nullopt;
    return cut_tree(std::move(*tree), thresholds);
}

}  // namespace covey
