#include "methods/cod/pruning.hpp"

#include "core/checksum.hpp"

#include <algorithm>

namespace covey {
namespace {

/// Average linkage may join clusters with some pairs beyond its height. Screening a little higher shows that clusters
/// with only a few pairs under it stay apart.
constexpr double average_cap_factor = 1.0625;

/// Pairs with exact distances, followed by pairs with lower bounds.
struct KnownPairs {
    std::vector<Pair> pairs;
    Index exact = 0;
};

/// Puts the pairs inside the clusters that are not yet exact, listed or not, right after the exact ones, and returns
/// their number; nothing if the list would grow beyond `most_pairs`.
std::optional<Index> bring_forward_inner_pairs(KnownPairs& known, const Partition& clusters, Index most_pairs) {
    const auto inner = [&](const Pair& pair) { return clusters[pair.a] == clusters[pair.b]; };
    const std::vector<std::vector<Index>> members = clusters.members();
    std::vector<Index> offsets{0};
    std::vector<Index> seat(clusters.variable_count());
    for (const std::vector<Index>& cluster : members) {
        offsets.push_back(offsets.back() + pair_count(std::ssize(cluster)));
        for (Index i = 0; i < std::ssize(cluster); ++i) seat[cluster[i]] = i;
    }
    std::vector<Pair>& pairs = known.pairs;
    const Index outer = std::count_if(pairs.begin(), pairs.end(), std::not_fn(inner));
    if (outer + offsets.back() > most_pairs) return std::nullopt;

    const auto slot = [&](Index a, Index b) { return offsets[clusters[a]] + pair_count(seat[b]) + seat[a]; };
    std::vector<bool> listed(offsets.back());
    for (const Pair& pair : pairs) {
        if (inner(pair)) listed[slot(pair.a, pair.b)] = true;
    }
    pairs.reserve(outer + offsets.back());
    for (Index b = 0; b < clusters.variable_count(); ++b) {
        for (const Index a : std::span(members[clusters[b]]).first(seat[b])) {
            if (!listed[slot(a, b)]) pairs.push_back(pair_of(a, b));
        }
    }
    return std::partition(pairs.begin() + known.exact, pairs.end(), inner) - pairs.begin() - known.exact;
}

Index count_pairs(const std::vector<PairRun>& runs) {
    Index count = 0;
    for (const PairRun& run : runs) count += run.end - run.begin;
    return count;
}

/// Screening at this leaves no doubt about the distances that round to `height`.
double cap_above(double height, const CodMetric& metric) {
    constexpr double margin = 1e-9;  // many steps of `CodMetric::rounded`
    return height + margin * metric.upper_limit();
}

std::optional<Tree> pruned_tree(Linkage linkage, double highest, Index most_pairs, const Pruning& pruning) {
    const double cap = cap_above(highest * (linkage == Linkage::average ? average_cap_factor : 1), pruning.metric);
    std::optional<ScreenedPairs> screened = screen_pairs(cap, true, most_pairs, pruning);
    if (!screened) return std::nullopt;
    KnownPairs known{list_pairs(*screened, pruning)};
    screened.reset();
    const auto refine = [&](Index count) {
        refine_pairs(std::span(known.pairs).subspan(known.exact, count), pruning);
        known.exact += count;
    };
    if (linkage == Linkage::single) refine(std::ssize(known.pairs));

    // If every merge rests on exact distances, and every merge passed over on lower bounds, the tree is the true one.
    constexpr int patient_rounds = 3;  // then refining all listed pairs at once is cheaper than more rounds
    for (int round = 1;; ++round) {
        Tree tree = agglomerate_sparse(pruning.metric.size(), known.pairs, cap, linkage, highest);
        if (linkage == Linkage::single) return tree;
        const std::optional<Index> wanted = bring_forward_inner_pairs(known, tree.cut_at(highest), most_pairs);
        if (!wanted) return std::nullopt;
        if (*wanted == 0) return tree;
        refine(round <= patient_rounds ? *wanted : std::ssize(known.pairs) - known.exact);
    }
}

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
    std::vector<Pair> pairs = list_pairs(*screened, pruning);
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

bool is_copied_whole(double root_bytes, const Context& context) {
    constexpr double small_part = 0.125;
    return root_bytes / 2 <= small_part * static_cast<double>(context.memory_bytes);
}

}  // namespace

double coarse_bytes(double root_bytes, int owners, const Context& context) {
    return root_bytes / 2 / (is_copied_whole(root_bytes, context) ? 1 : owners);
}

CoarseMetric::CoarseMetric(const CodMetric& metric, const Context& context) {
    const Columns& factor = *metric.association().gram_root();
    const Vector deviations = metric.variances().cwiseSqrt();
    const double largest = std::max(deviations.maxCoeff(), std::numeric_limits<double>::min());
    const auto round = [&](Range piece, Eigen::Ref<Eigen::MatrixXf> out) {
        factor.for_each(indices_in(piece), [&](Index i, const Eigen::Ref<const Vector>& column) {
            out.col(i) = (column * inverse_or_zero(deviations[piece.begin + i])).cast<float>();
        });
    };
    directions = Shares<float>::filled(factor.rows(), factor.cols(), factor.owners(), context.threads, round);
    if (factor.is_shared_out() && is_copied_whole(factor.owners().comm().size() * own_bytes(factor), context)) {
        directions = Shares<float>(directions.gather(indices(factor.cols())));
        factor.owners().free_retired();
    }
    row_scales = (deviations / largest).cast<float>();
    column_scales = metric.scaled() ? Eigen::VectorXf::Ones(factor.cols()) : row_scales;
    distance_unit = metric.scaled() ? 1 : largest * largest;
    // Each of the m products and sums, and a few conversions and scalings, rounds by at most 2^-24.
    constexpr Index other_roundings = 16;
    constexpr float compounding = 1.1F;  // room for the errors of errors
    error = compounding * 0x1p-24F * static_cast<float>(factor.rows() + other_roundings);
}

Pruning::Pruning(const CodMetric& exact, Context unkeyed)
    : metric(exact),
      coarse(exact, unkeyed),
      neighbourhoods(find_neighbourhoods(coarse, unkeyed)),
      context(std::move(unkeyed)) {
    // What a task stands for depends on the order, which another kind of processor may round differently.
    context = context.keyed_by(checksum_of_indices(neighbourhoods.order, neighbourhoods.tiles.size()));
}

std::vector<Pair> list_pairs(const ScreenedPairs& screened, const Pruning& pruning) {
    const std::vector<Index>& order = pruning.neighbourhoods.order;
    std::vector<Pair> pairs;
    pairs.reserve(count_pairs(screened.runs));
    for (const PairRun& run : screened.runs) {
        for (Index other = run.begin; other < run.end; ++other) {
            const double bound = screened.bounds.empty() ? 0 : screened.bounds[pairs.size()];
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
