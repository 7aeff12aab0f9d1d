#pragma once

#include "association/sample.hpp"

#include <covey/core/partition.hpp>

#include <string>

namespace covey {

struct ModelFit {
    bool fits = true;
    /// Whether any two variables that were looked at are more correlated than chance would make some pair.
    bool has_correlations = true;
    /// Why the model does not fit, as a clause.
    std::string reason;
    /// The partition with exact mirror images joined, as a method that can reverse variables would give it.
    Partition up_to_sign;
};

/// Whether the covariance of the sample's rows follows X_a = Z_k(a) + E_a on this partition. It does not if members of
/// a cluster differ in their covariances, or if the partition escapes that only by leaving correlated variables alone
/// or by cutting one factor into parallel clusters. Judged on up to 512 variables, at O(n p) each. Collective.
ModelFit check_equal_loadings(const Sample& sample, const Partition& partition, const Context& context);

}  // namespace covey
