#include "methods/cod/rules.hpp"

#include "core/range.hpp"

#include <queue>
#include <tuple>

namespace covey {
namespace {

struct CloseVariable {
    double distance;
    Index variable;
};

/// Gives at least a variable's neighbours within the threshold, valid until the next call.
using Neighbours = std::function<std::span<const CloseVariable>(Index, double threshold)>;

/// The distance, a variable, and its closest neighbour.
using ClosestPair = std::tuple<double, Index, Index>;

/// Among the variables that are not taken. The neighbour is p if none is within the threshold.
ClosestPair closest_pair_of(Index a, const Neighbours& neighbours, const std::vector<char>& taken, double threshold) {
    ClosestPair best{threshold, a, std::ssize(taken)};
    for (const CloseVariable& near : neighbours(a, threshold)) {
        if (taken[near.variable] == 0) best = std::min(best, {near.distance, a, near.variable});
    }
    return best;
}

/// `closest` holds each variable's closest pair, if that is within this or a higher threshold.
Partition greedy_clusters(std::span<const ClosestPair> closest, const Neighbours& neighbours, CodRule rule,
                          double threshold) {
    const Index p = std::ssize(closest);
    std::vector<Index> labels = indices(p);
    std::vector<char> taken(p);
    const auto for_each_close = [&](Index a, const auto& visit) {
        for (const CloseVariable& neighbour : neighbours(a, threshold)) {
            if (neighbour.distance <= threshold && taken[neighbour.variable] == 0) visit(neighbour);
        }
    };
    // An entry whose neighbour was taken is renewed when it comes up.
    std::priority_queue<ClosestPair, std::vector<ClosestPair>, std::greater<>> queue;
    const auto enqueue = [&](const ClosestPair& pair) {
        if (std::get<0>(pair) <= threshold && std::get<2>(pair) < p) queue.push(pair);
    };
    for (const ClosestPair& pair : closest) enqueue(pair);

    std::vector<Index> seen_from(p, -1);
    while (!queue.empty()) {
        const Index a = std::get<1>(queue.top());
        const Index b = std::get<2>(queue.top());
        queue.pop();
        if (taken[a] == 0 && taken[b] == 1) enqueue(closest_pair_of(a, neighbours, taken, threshold));
        if (taken[a] == 1 || taken[b] == 1) continue;
        std::vector<Index> members{a, b};
        for_each_close(a, [&](const CloseVariable& near) {
            seen_from[near.variable] = a;
            if (rule == CodRule::either) members.push_back(near.variable);
        });
        for_each_close(b, [&](const CloseVariable& near) {
            if (rule == CodRule::either || seen_from[near.variable] == a) members.push_back(near.variable);
        });
        for (const Index member : members) {
            labels[member] = a;
            taken[member] = 1;
        }
    }
    return Partition(std::move(labels));
}

std::vector<Partition> cut_at_each(std::span<const double> thresholds, const std::function<Partition(double)>& cut) {
    std::vector<Partition> partitions;
    for (const double threshold : thresholds) {
        if (partitions.emplace_back(cut(threshold)).cluster_count() == 1) break;
    }
    return partitions;
}

Cuts greedy_cuts(Index p, const Neighbours& neighbours, CodRule rule, std::span<const double> thresholds) {
    const std::vector<char> none_taken(p);
    std::vector<ClosestPair> closest(p);
    for (Index a = 0; a < p; ++a) closest[a] = closest_pair_of(a, neighbours, none_taken, thresholds.back());
    return {cut_at_each(thresholds,
                        [&](double threshold) { return greedy_clusters(closest, neighbours, rule, threshold); })};
}

}  // namespace

std::optional<Linkage> linkage_of(CodRule rule) {
    switch (rule) {
        case CodRule::components:
        case CodRule::single: return Linkage::single;
        case CodRule::average: return Linkage::average;
        case CodRule::complete: return Linkage::complete;
        default: return std::nullopt;
    }
}

Cuts cut_tree(Tree tree, std::span<const double> thresholds) {
    return {cut_at_each(thresholds, [&](double threshold) { return tree.cut_at(threshold); }), std::move(tree)};
}

Cuts cut_greedily(Index variable_count, std::span<const Pair> pairs, CodRule rule, std::span<const double> thresholds) {
    const std::vector<Index> degrees = degrees_of(variable_count, pairs);
    std::vector<std::vector<CloseVariable>> lists(variable_count);
    for (Index a = 0; a < variable_count; ++a) lists[a].reserve(degrees[a]);
    for (const Pair& pair : pairs) {
        lists[pair.a].push_back({pair.distance, pair.b});
        lists[pair.b].push_back({pair.distance, pair.a});
    }
    const auto listed = [&](Index a, double /*threshold*/) { return std::span(lists[a]); };
    return greedy_cuts(variable_count, listed, rule, thresholds);
}

Cuts cut_greedily(Index variable_count, const DistanceRows& rows, CodRule rule, std::span<const double> thresholds) {
    std::vector<CloseVariable> close;
    const auto from_row = [&](Index a, double threshold) {
        const std::span<const double> row = rows(a);
        close.clear();
        for (Index b = 0; b < variable_count; ++b) {
            if (row[b] <= threshold && b != a) close.push_back({row[b], b});
        }
        return std::span(close);
    };
    return greedy_cuts(variable_count, from_row, rule, thresholds);
}

}  // namespace covey
