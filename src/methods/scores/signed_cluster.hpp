// Sums of a cluster's members. `standardised` has centred columns of variance 1, or of zeros.
#pragma once

#include "parallel/columns/columns.hpp"

#include <vector>

namespace covey {

/// Variables, each with the direction in which it runs.
struct SignedCluster {
    std::vector<Index> members;
    /// 1 or -1 for each member.
    std::vector<double> signs;

    [[nodiscard]] Index size() const { return std::ssize(members); }
    void add(Index member, double weight) {
        members.push_back(member);
        signs.push_back(weight < 0 ? -1 : 1);
    }
};

/// The clusters with each member replaced by its entry in `positions`, and left out if that is negative.
std::vector<SignedCluster> renumbered(const std::vector<SignedCluster>& clusters, const std::vector<Index>& positions);

/// A column for each cluster. A pass.
Matrix signed_sums(const Columns& standardised, const std::vector<SignedCluster>& clusters, const Context& context);

/// The same for one cluster, whose members are at hand.
Vector signed_sum(const Columns& standardised, const SignedCluster& cluster);

/// Each member's signed correlation with the sum of the others; 1 if there are none.
Vector member_strengths(const Columns& standardised, const SignedCluster& cluster, const Vector& sum);

/// The mean signed correlation between two of `size` members, from the variance of their sum; NaN for one member.
double cohesion_of(double sum_variance, Index size);

/// Each member's covariance with the sum of the others, recovered from the members' strengths.
Vector covariances_with_others(const Vector& strengths);

/// The loadings on one latent variable that give the members these covariances with the others; 1 for a single member,
/// and zeros if they share nothing.
Vector loadings_from(const Vector& covariances);

/// The share of the sum's variance that is noise, if the members are one latent variable times their own loadings,
/// plus independent noise. A single member counts as free of noise.
double noise_share(const Vector& strengths);

}  // namespace covey
