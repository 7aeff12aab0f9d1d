#include "core/checksum.hpp"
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

class TreeBuilder {
public:
    TreeBuilder(Linkage linkage, double highest, double cap, const ScreenedPairs& screened, const Pruning& pruning)
        : linkage_(linkage), highest_(highest), cap_(cap), screened_(screened), pruning_(pruning) {}

    /// The part's merges as pairs of the first members of the two clusters; nothing if that takes more pairs.
    [[nodiscard]] std::optional<std::vector<Pair>> merges_in(const Part& part, Index most_pairs,
                                                             const std::function<void(std::span<Pair>)>& refine) const {
        if (count_pairs(part.runs) > most_pairs) return std::nullopt;
        const std::vector<Index>& variables = part.variables;
        std::vector<std::int32_t> places(pruning_.metric.size());
        for (std::int32_t place = 0; place < std::ssize(variables); ++place) places[variables[place]] = place;
        const auto renumber = [](std::span<Pair> pairs, const auto& numbers) {
            for (Pair& pair : pairs) pair = pair_of(numbers[pair.a], numbers[pair.b], pair.distance);
        };
        KnownPairs known{list_pairs(part.runs, screened_.bounds, pruning_)};
        renumber(known.pairs, places);
        const std::optional<Tree> tree = exact_tree(std::ssize(variables), known, most_pairs, [&](Index count) {
            const auto pairs = std::span(known.pairs).subspan(known.exact, count);
            renumber(pairs, variables);
            refine(pairs);
            renumber(pairs, places);
            known.exact += count;
        });
        if (!tree) return std::nullopt;
        std::vector<Index> firsts = variables;
        std::vector<Pair> merges;
        for (const Tree::Merge& merge : tree->merges)
            firsts.push_back(merges.emplace_back(pair_of(firsts[merge.left], firsts[merge.right], merge.height)).a);
        return merges;
    }

private:
    /// If every merge rests on exact distances, and every merge passed over on lower bounds, the tree is the true one.
    std::optional<Tree> exact_tree(Index count, KnownPairs& known, Index most_pairs,
                                   const std::function<void(Index)>& refine_next) const {
        if (linkage_ == Linkage::single) refine_next(std::ssize(known.pairs));
        constexpr int patient_rounds = 3;  // then refining all listed pairs at once is cheaper than more rounds
        for (int round = 1;; ++round) {
            Tree tree = agglomerate_sparse(count, known.pairs, cap_, linkage_, highest_);
            if (linkage_ == Linkage::single) return tree;
            const std::optional<Index> wanted = bring_forward_inner_pairs(known, tree.cut_at(highest_), most_pairs);
            if (!wanted) return std::nullopt;
            if (*wanted == 0) return tree;
            refine_next(round <= patient_rounds ? *wanted : std::ssize(known.pairs) - known.exact);
        }
    }

    Linkage linkage_;
    double highest_;
    double cap_;
    const ScreenedPairs& screened_;
    const Pruning& pruning_;
};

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
    const TreeBuilder builder(linkage, highest, cap, *screened, pruning);
    auto of_large = builder.merges_in(parts.front(), most_pairs - std::ssize(screened->bounds) / bounds_per_pair,
                                      [&](std::span<Pair> pairs) { refine_pairs(pairs, pruning); });
    if (!of_large) return std::nullopt;

    std::uint64_t identity = 0;
    for (const Part& part : parts) identity = checksum_of_indices(part.variables, identity);
    const auto merge_part = [&](Index task) {
        const auto merges = builder.merges_in(parts[task + 1], pair_count(batch_variables),
                                              [&](std::span<Pair> pairs) { refine_batch(pairs, pruning); });
        return Record().set("merges", bytes_of(merges.value()));
    };
    std::vector<std::vector<Pair>> merges{std::move(*of_large)};
    for (const Record& record :
         share_tasks(pruning.context.keyed_by(identity), "distances and trees", std::ssize(parts) - 1, merge_part))
        append_bytes(record.get<std::string>("merges"), merges.emplace_back());
    return interleaved(merges, pruning.metric.size());
}

}  // namespace covey
