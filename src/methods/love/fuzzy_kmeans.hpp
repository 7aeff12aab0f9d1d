#pragma once

#include "association/sample.hpp"

#include <covey/core/partition.hpp>

#include <optional>

namespace covey {

struct FuzzyOptions {
    Index clusters = 0;
    /// The exponent m, above 1. Near 1 memberships become 0 or 1; at the customary 2, many samples make all centres
    /// merge.
    double fuzziness = 1.1;
    /// A variable belongs to the clusters where its membership exceeds this, by default 1 / K, and to its strongest.
    std::optional<double> cutoff;
    Measure measure = Measure::pearson;
};

struct FuzzyResult {
    /// p x K; rows sum to 1. Clusters are in order of their first variable, and any that is nobody's strongest is last.
    Matrix memberships;
    /// The memberships that pass the cut-off, and otherwise 0.
    Matrix loadings;
    Partition strongest;
    bool converged = false;
};

/// Bezdek's fuzzy k-means of the variables: minimises the sum of M_jk^m |x_j - centre_k|^2, from several random starts.
/// An iteration is two passes, at a cost of O(n p K).
FuzzyResult fuzzy_kmeans(const Sample& sample, const FuzzyOptions& options, const Context& context);

}  // namespace covey
