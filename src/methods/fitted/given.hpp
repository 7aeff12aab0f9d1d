// Clusters that come from outside the data.
#pragma once

#include "association/sample.hpp"

#include <covey/methods/factor.hpp>

namespace covey {

/// The signs of each cluster's leading eigenvector, for unit columns. Takes O(n p).
std::vector<Index> leading_signs(const Columns& standardised, const Partition& partition, const Context& context);

/// With an entry for each half of the samples that was held out.
struct HeldOutComparison {
    /// The log-likelihood that the clusters gain for each held-out sample, over unrelated variables.
    Vector given_gains;
    Vector own_gains;
    /// What the factor method found in the other half.
    std::vector<Index> own_clusters;
};

/// Takes a run of the factor method for each half. Throws `InputError` if the samples are too few for that.
HeldOutComparison compare_held_out(const Sample& sample, const Partition& given, const FactorOptions& options,
                                   const Context& context);

}  // namespace covey
