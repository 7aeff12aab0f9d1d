#include "core/checksum.hpp"
#include "core/picked.hpp"
#include "core/plain_bytes.hpp"
#include "methods/cod/pruning.hpp"
#include "parallel/tasks.hpp"

#include <algorithm>
#include <queue>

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

/// Whole components of the screened pairs. No linkage joins two components, so each part has a tree of its own.
struct Part {
    /// Ascending.
    std::vector<Index> variables;
    std::vector<PairRun> runs;
};

/// The first part holds the components that are too large for one task; the others follow, the costliest first.
std::vector<Part> parts_of(const std::vector<PairRun>& runs, const std::vector<Index>& order) {
    std::vector<Part> parts(2);
    std::vector<Index> part_of(order.size());
    for (const std::vector<Index>& members : components_of(runs, order).members()) {
        if (members.size() == 1) continue;
        const bool is_large = std::ssize(members) > batch_variables;
        if (!is_large && std::ssize(parts.back().variables) + std::ssize(members) > batch_variables)
            parts.emplace_back();
        const Index part = is_large ? 0 : std::ssize(parts) - 1;
        parts[part].variables.insert(parts[part].variables.end(), members.begin(), members.end());
        for (const Index member : members) part_of[member] = part;
    }
    for (const PairRun& run : runs) parts[part_of[order[run.position]]].runs.push_back(run);
    for (Part& part : parts) std::ranges::sort(part.variables);
    std::ranges::stable_sort(parts.begin() + 1, parts.end(), std::greater(),
                             [](const Part& part) { return part.variables.size(); });
    return parts;
}

struct TreeSettings {
    Linkage linkage;
    double highest;
    double cap;
    std::span<const float> bounds;
    const Pruning& pruning;
};

/// Builds a part's tree. If every merge rests on exact distances, and every merge passed over on lower bounds, it is
/// the true one.
class TreeBuilder {
public:
    TreeBuilder(const Part& part, Index most_pairs, const TreeSettings& settings)
        : variables_(part.variables),
          most_pairs_(most_pairs),
          settings_(settings),
          is_too_large_(count_pairs(part.runs) > most_pairs) {
        if (is_too_large_) return;
        known_.pairs = list_pairs(part.runs, settings.bounds, settings.pruning);
        number_by_place(known_.pairs);
    }

    /// The pairs whose distances must be set before the next call; none once the tree stands, or takes too many pairs.
    std::span<Pair> doubtful_pairs() {
        number_by_place(std::span(known_.pairs).subspan(known_.exact, asked_));
        known_.exact += asked_;
        asked_ = is_too_large_ ? 0 : count_doubtful();
        const auto pairs = std::span(known_.pairs).subspan(known_.exact, asked_);
        for (Pair& pair : pairs) pair = pair_of(variables_[pair.a], variables_[pair.b], pair.distance);
        return pairs;
    }

    /// As pairs of the first members of the two clusters; nothing if that took too many pairs.
    [[nodiscard]] std::optional<std::vector<Pair>> merges() const {
        if (is_too_large_) return std::nullopt;
        std::vector<Index> firsts = variables_;
        std::vector<Pair> merges;
        for (const Tree::Merge& merge : tree_.merges)
            firsts.push_back(merges.emplace_back(pair_of(firsts[merge.left], firsts[merge.right], merge.height)).a);
        return merges;
    }

private:
    void number_by_place(std::span<Pair> pairs) const {
        std::vector<std::int32_t> places(settings_.pruning.metric.size());
        for (std::int32_t place = 0; place < std::ssize(variables_); ++place) places[variables_[place]] = place;
        for (Pair& pair : pairs) pair = pair_of(places[pair.a], places[pair.b], pair.distance);
    }

    /// Puts them right after the exact ones.
    Index count_doubtful() {
        const bool is_single = settings_.linkage == Linkage::single;
        if (is_single && known_.exact < std::ssize(known_.pairs)) return std::ssize(known_.pairs);
        tree_ = agglomerate_sparse(std::ssize(variables_), known_.pairs, settings_.cap, settings_.linkage,
                                   settings_.highest);
        if (is_single) return 0;
        const std::optional<Index> wanted =
            bring_forward_inner_pairs(known_, tree_.cut_at(settings_.highest), most_pairs_);
        is_too_large_ = !wanted;
        constexpr int patient_rounds = 3;  // then refining all listed pairs at once is cheaper than more rounds
        return wanted > 0 && ++rounds_ > patient_rounds ? std::ssize(known_.pairs) - known_.exact : wanted.value_or(0);
    }

    const std::vector<Index>& variables_;
    Index most_pairs_;
    const TreeSettings& settings_;
    bool is_too_large_;
    KnownPairs known_;
    Index asked_ = 0;
    int rounds_ = 0;
    Tree tree_;
};

/// The tree of a part that one task can refine.
class SmallTree : public Reducer {
public:
    SmallTree(const Part& part, const std::vector<Index>& positions, const Operands& kept, const TreeSettings& settings)
        : builder_(part, pair_count(batch_variables), settings),
          positions_(positions),
          kept_(kept),
          pruning_(settings.pruning) {
        refine_next();
    }

    void meet(Range blocks, const Operands& visitors) override {
        if (refinement_) refinement_->meet(blocks, visitors);
    }

    std::optional<Record> finish() override {
        if (refinement_) refine_next();
        if (refinement_) return std::nullopt;
        return Record().set("merges", bytes_of(builder_.merges().value()));
    }

private:
    void refine_next() {
        if (refinement_) std::exchange(refinement_, nullptr)->set_distances();
        if (const std::span<Pair> pairs = builder_.doubtful_pairs(); !pairs.empty())
            refinement_ = BatchRefinement::start(pairs, positions_, kept_, pruning_);
    }

    TreeBuilder builder_;
    const std::vector<Index>& positions_;
    const Operands& kept_;
    const Pruning& pruning_;
    std::unique_ptr<BatchRefinement> refinement_;
};

std::optional<std::vector<Pair>> large_merges(const Part& part, Index most_pairs, const TreeSettings& settings) {
    TreeBuilder builder(part, most_pairs, settings);
    for (auto pairs = builder.doubtful_pairs(); !pairs.empty(); pairs = builder.doubtful_pairs())
        refine_pairs(pairs, settings.pruning);
    return builder.merges();
}

/// The merges of all parts, in the order in which one agglomeration would make them.
Tree interleaved(const std::vector<std::vector<Pair>>& parts, Index leaves) {
    using Head = std::tuple<double, Index, std::size_t, std::size_t>;
    std::priority_queue<Head, std::vector<Head>, std::greater<>> heads;
    const auto offer = [&](std::size_t part, std::size_t next) {
        if (next < parts[part].size()) heads.emplace(parts[part][next].distance, parts[part][next].a, part, next);
    };
    for (std::size_t part = 0; part < parts.size(); ++part) offer(part, 0);
    Tree tree{.leaf_count = leaves};
    std::vector<Index> nodes = indices(leaves);
    std::vector<Index> sizes(leaves, 1);
    while (!heads.empty()) {
        const auto [height, first, part, next] = heads.top();
        heads.pop();
        const Index second = parts[part][next].b;
        tree.merges.push_back({nodes[first], nodes[second], height, sizes[first] += sizes[second]});
        nodes[first] = leaves + std::ssize(tree.merges) - 1;
        offer(part, next + 1);
    }
    return tree;
}

}  // namespace

std::optional<Tree> pruned_tree(Linkage linkage, double highest, Index most_pairs, const Pruning& pruning) {
    const double cap = cap_above(highest * (linkage == Linkage::average ? average_cap_factor : 1), pruning.metric);
    std::optional<ScreenedPairs> screened = screen_pairs(cap, true, bounds_per_pair * most_pairs, pruning);
    if (!screened) return std::nullopt;
    const std::vector<Part> parts = parts_of(std::exchange(screened->runs, {}), pruning.neighbourhoods.order);
    const TreeSettings settings{linkage, highest, cap, screened->bounds, pruning};
    auto of_large = large_merges(parts.front(), most_pairs - std::ssize(screened->bounds) / bounds_per_pair, settings);
    if (!of_large) return std::nullopt;

    std::uint64_t identity = 0;
    for (const Part& part : parts) identity = checksum_of_indices(part.variables, identity);
    const std::vector<Index> positions = places_among(pruning.neighbourhoods.order, pruning.metric.size());
    const Sweep work{"distances and trees", std::ssize(parts) - 1,
                     [&](Index task) { return parts[task + 1].variables; },
                     BatchRefinement::blocks(pruning.metric.size()),
                     [&](Index task, const Operands& kept) {
                         return std::make_unique<SmallTree>(parts[task + 1], positions, kept, settings);
                     }};
    std::vector<std::vector<Pair>> merges{std::move(*of_large)};
    for (const Record& record : sweep(pruning.operands(), work, pruning.context.keyed_by(identity)))
        append_bytes(record.get<std::string>("merges"), merges.emplace_back());
    return interleaved(merges, pruning.metric.size());
}

}  // namespace covey
