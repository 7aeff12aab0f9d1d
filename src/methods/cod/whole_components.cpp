#include "core/checksum.hpp"
#include "methods/cod/pruning.hpp"
#include "solvers/disjoint_sets.hpp"

#include <limits>
#include <map>

namespace covey {
namespace {

/// Smaller components are refined as quickly as they are searched.
constexpr Index smallest_searched = 16;
/// So many safe pairs are refined for each risky one, which makes it unlikely that a risky one is the closest of them.
constexpr Index witnesses_per_risky_pair = 64;

/// The components that are large enough, and in which screening dropped hardly a pair.
std::vector<std::vector<Index>> tight_components(const std::vector<PairRun>& runs, const std::vector<Index>& order) {
    const Partition components = components_of(runs, order);
    std::vector<Index> kept(components.cluster_count());
    for (const PairRun& run : runs) kept[components[order[run.position]]] += run.end - run.begin;
    std::vector<std::vector<Index>> tight = components.members();
    std::erase_if(tight, [&](const std::vector<Index>& members) {
        const Index size = std::ssize(members);
        return size < smallest_searched || pair_count(size) - kept[components[members.front()]] > size / 2;
    });
    return tight;
}

/// The pairs that would leave a variable out under the "or" rule, because both are far from it. Nothing if there are
/// more than `most`.
std::optional<std::vector<Pair>> risky_pairs(const std::vector<Pair>& far, Index most) {
    std::map<Index, std::vector<Index>> far_from;
    for (const Pair& pair : far) {
        far_from[pair.a].push_back(pair.b);
        far_from[pair.b].push_back(pair.a);
    }
    std::vector<Pair> risky;
    for (const auto& [variable, others] : far_from) {
        if (std::ssize(risky) + pair_count(std::ssize(others)) > most) return std::nullopt;
        for (std::size_t j = 0; j < others.size(); ++j) {
            for (std::size_t i = 0; i < j; ++i) risky.push_back(pair_of(others[i], others[j]));
        }
    }
    return risky;
}

/// All pairs among so many members without a far partner that there are `wanted` of them, or fewer if those run out.
std::vector<Pair> safe_pairs(std::vector<Index> members, const std::vector<Pair>& far, Index wanted) {
    for (const Pair& pair : far) std::erase_if(members, [&](Index a) { return a == pair.a || a == pair.b; });
    std::vector<Pair> safe;
    for (std::size_t j = 0; j < members.size() && std::ssize(safe) < wanted; ++j) {
        for (std::size_t i = 0; i < j; ++i) safe.push_back(pair_of(members[i], members[j]));
    }
    return safe;
}

/// Shows for some components with far pairs that their closest pair is not risky, by finding a closer one.
class Witnesses {
public:
    Witnesses(Index variables, Index most_pairs) : most_pairs_(most_pairs), roles_(variables) {}

    /// False if the component is not worth the trial.
    bool add(Index component, const std::vector<Index>& members, const std::vector<Pair>& far) {
        const Index room = std::min(pair_count(std::ssize(members)) / 2, (most_pairs_ - std::ssize(pairs_)) / 2);
        const auto risky = risky_pairs(far, room / witnesses_per_risky_pair);
        if (!risky) return false;
        for (const Pair& pair : *risky) enter(pair, {component, true});
        for (const Pair& pair : safe_pairs(members, far, witnesses_per_risky_pair * std::ssize(*risky)))
            enter(pair, {component, false});
        return true;
    }

    /// The components in which a risky pair may be the closest. Collective.
    std::vector<Index> unproven(const Pruning& pruning) {
        refine_pairs(pairs_, pruning);
        constexpr double none = std::numeric_limits<double>::infinity();
        std::map<Index, std::pair<double, double>> closest;
        for (const Pair& pair : pairs_) {
            const Role role = roles_[pair.a];
            auto& [safe, risky] = closest.try_emplace(role.component, none, none).first->second;
            double& least = role.risky ? risky : safe;
            least = std::min(least, pair.distance);
        }
        std::vector<Index> components;
        for (const auto& [component, least] : closest) {
            if (least.second <= least.first) components.push_back(component);
        }
        return components;
    }

private:
    /// No variable is in both kinds of pair.
    struct Role {
        Index component = 0;
        bool risky = false;
    };

    void enter(const Pair& pair, Role role) {
        pairs_.push_back(pair);
        roles_[pair.a] = role;
    }

    Index most_pairs_;
    std::vector<Pair> pairs_;
    std::vector<Role> roles_;
};

}  // namespace

Partition components_of(const std::vector<PairRun>& runs, const std::vector<Index>& order) {
    DisjointSets sets(std::ssize(order));
    std::vector<std::int32_t> run_end(order.size());
    for (const PairRun& run : runs) {
        sets.join(order[run.position], order[run.begin]);
        run_end[run.begin] = std::max(run_end[run.begin], run.end);
    }
    std::int32_t reach = 0;
    for (Index position = 0; position < std::ssize(order); ++position) {
        if (position < reach) sets.join(order[position - 1], order[position]);
        reach = std::max(reach, run_end[position]);
    }
    return sets.partition();
}

std::vector<std::vector<Index>> whole_components(const std::vector<PairRun>& runs, CodRule rule, double threshold,
                                                 Index most_pairs, Pruning& pruning) {
    std::vector<std::vector<Index>> components = tight_components(runs, pruning.neighbourhoods.order);
    if (components.empty()) return components;
    std::uint64_t identity = 0;
    for (const std::vector<Index>& members : components) identity = checksum_of_indices(members, identity);
    pruning.context = pruning.context.keyed_by(identity);

    const std::vector<FarPairs> far = find_far_pairs(components, threshold, pruning);
    Witnesses witnesses(pruning.metric.size(), most_pairs);
    for (Index k = 0; k < std::ssize(components); ++k) {
        const FarPairs& pairs = far[k];
        if (pairs && pairs->empty()) continue;
        if (!pairs || rule != CodRule::either || !witnesses.add(k, components[k], *pairs)) components[k].clear();
    }
    for (const Index k : witnesses.unproven(pruning)) components[k].clear();
    std::erase_if(components, [](const std::vector<Index>& members) { return members.empty(); });
    return components;
}

std::optional<Separation> separated_clusters(const CodMetric& metric, Index clusters, double height, Index most_runs,
                                             const Context& context) {
    constexpr int most_trials = 6;
    constexpr double step = 1.25;
    const Pruning pruning(metric, context.quiet());
    std::optional<double> too_low;
    std::optional<double> too_high;
    for (int trial = 0; trial < most_trials; ++trial) {
        height = metric.rounded(height);
        const auto screened = screen_pairs(cap_above(height, metric), false, most_runs, pruning);
        // Runs are many where the height cuts through the distances inside clusters.
        Partition components = screened ? components_of(screened->runs, pruning.neighbourhoods.order) : Partition();
        if (screened && components.cluster_count() == clusters) {
            std::vector<std::vector<Index>> groups = components.members();
            std::erase_if(groups, [](const std::vector<Index>& members) { return members.size() == 1; });
            Index inner = 0;
            for (const std::vector<Index>& members : groups) inner += pair_count(std::ssize(members));
            const auto is_none = [](const FarPairs& pairs) { return pairs && pairs->empty(); };
            if (count_pairs(screened->runs) == inner &&
                std::ranges::all_of(find_far_pairs(groups, height, pruning), is_none))
                return Separation{std::move(components), height};
        }
        (screened && components.cluster_count() < clusters ? too_high : too_low) = height;
        height = too_low && too_high ? (*too_low + *too_high) / 2 : height * (too_low ? step : 1 / step);
    }
    return std::nullopt;
}

}  // namespace covey
