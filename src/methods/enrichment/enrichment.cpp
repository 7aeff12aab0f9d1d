#include "methods/enrichment/enrichment.hpp"

#include "methods/inference/distributions.hpp"

#include <algorithm>
#include <map>
#include <tuple>

namespace covey {

std::vector<Enrichment> test_enrichment(const std::vector<std::vector<Index>>& clusters,
                                        const std::vector<std::vector<Index>>& sets, Index variable_count) {
    std::vector<std::vector<Index>> sets_of(variable_count);
    for (Index set = 0; set < std::ssize(sets); ++set) {
        for (const Index variable : sets[set]) sets_of[variable].push_back(set);
    }
    const Hypergeometric chance(variable_count);
    std::vector<Enrichment> found;
    std::vector<double> p_values;
    for (Index cluster = 0; cluster < std::ssize(clusters); ++cluster) {
        std::map<Index, Index> overlaps;
        for (const Index variable : clusters[cluster]) {
            for (const Index set : sets_of[variable]) ++overlaps[set];
        }
        for (const auto& [set, overlap] : overlaps) {
            p_values.push_back(chance.tail(overlap, std::ssize(clusters[cluster]), std::ssize(sets[set])));
            found.push_back({cluster, set, overlap, p_values.back()});
        }
    }
    const std::vector<double> rates =
        false_discovery_rates(p_values, std::ssize(clusters) * std::ssize(sets) - std::ssize(found));
    for (std::size_t pair = 0; pair < found.size(); ++pair) found[pair].fdr = rates[pair];
    std::ranges::sort(found, {}, [](const Enrichment& pair) {
        return std::tuple(pair.cluster, pair.p_value, -pair.overlap, pair.set);
    });
    return found;
}

}  // namespace covey
