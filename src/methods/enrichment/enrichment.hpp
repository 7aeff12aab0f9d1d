#pragma once

#include <covey/core/types.hpp>

#include <vector>

namespace covey {

/// A cluster and a set that share members.
struct Enrichment {
    Index cluster = 0;
    Index set = 0;
    Index overlap = 0;
    double p_value = 1;
    double fdr = 1;
};

/// The one-sided Fisher test of each cluster against each set, both lists of distinct variables below
/// `variable_count`. Pairs without a shared member count as tests, but are not listed. Ordered by cluster, then from
/// the best match. The cost is that of the overlaps. Not collective.
std::vector<Enrichment> test_enrichment(const std::vector<std::vector<Index>>& clusters,
                                        const std::vector<std::vector<Index>>& sets, Index variable_count);

}  // namespace covey
