#pragma once

#include "analysis/analysis.hpp"
#include "methods/cluster/bootstrap.hpp"

#include <covey/methods/factor.hpp>

namespace covey {

/// Adds what every `cluster` method reports: the labels, the profiles, the scores, the correlations between clusters
/// and their stability, as summary entries, arrays and tables.
void describe_clusters(const Input& input, const Partition& partition, const ClusterProfiles& profiles,
                       const std::optional<BootstrapStability>& stability, const Context& context, Findings& findings);

/// The lists clusters, stability, cohesion and score.
Record candidate_columns_of(const std::vector<FactorCandidate>& candidates);

/// The headline, and the summary entries, arrays and tables that only the factor method has.
Findings factor_findings(const Input& input, const FactorResult& result);

/// "Found 5 clusters among 25 variables", and how many are in none; without a full stop.
std::string found_in_words(const Partition& partition);

}  // namespace covey
