#pragma once

#include "association/sample.hpp"

#include <covey/core/partition.hpp>

#include <functional>

namespace covey {

struct BootstrapStability {
    /// For each cluster, the mean Jaccard index with the most similar cluster of a replicate.
    Vector clusters;
    /// For each variable, the share of replicates that put it in that most similar cluster; for one in no cluster, the
    /// share that also leave it in none.
    Vector variables;
};

/// Clusters a resample in a quiet context. If that is serial, several threads call it at once.
using Refit = std::function<Partition(const Sample&, const Context&)>;

/// Resamples the samples with replacement, in blocks if neighbours are correlated or `scheme` says so, and compares
/// each refit with `partition`. Ranks and threads share the replicates, or each replicate if the data are shared out.
BootstrapStability bootstrap_stability(const Sample& sample, const Partition& partition, Index replicates,
                                       std::optional<SplitScheme> scheme, const Refit& refit, const Context& context);

/// One replicate's terms of those means.
BootstrapStability match_clusters(const Partition& partition, const Partition& replicate);

}  // namespace covey
