#pragma once

#include "methods/scores/signed_cluster.hpp"
#include "parallel/context.hpp"

namespace covey {

/// How well one cluster holds together. All is NaN for a cluster of under two members, and `z` and `p_value` are for
/// one that random sets cannot differ from.
struct Preservation {
    /// The mean signed correlation between two members.
    double cohesion = 0;
    /// What it would be if, given the general factor, it equalled the mean of random sets of its size and signs.
    double chance = 0;
    /// Its distance from that mean, given the factor, in their standard deviations.
    double z = 0;
    /// (1 + the number of random sets that reach it) / (1 + their number). They are more than `permutations` where so
    /// few could not tell whether the cluster is a discovery among all.
    double p_value = 1;
};

/// Compares each cluster of the columns of `standardised`, of variance 1, with random sets of those columns. Both are
/// measured by (c - g) / (1 - g), where c is the cohesion and g the part of it that a factor common to all columns
/// explains, up to the average set's. A permutation costs O(n) for each member, since the mean correlation follows
/// from the variance of the sum. Collective.
std::vector<Preservation> test_preservation(const Columns& standardised, const std::vector<SignedCluster>& clusters,
                                            Index permutations, const Context& context);

}  // namespace covey
