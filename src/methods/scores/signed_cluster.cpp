#include "methods/scores/signed_cluster.hpp"

#include "core/cells.hpp"
#include "parallel/columns/products.hpp"

#include <algorithm>
#include <cmath>

namespace covey {

std::vector<SignedCluster> renumbered(const std::vector<SignedCluster>& clusters, const std::vector<Index>& positions) {
    std::vector<SignedCluster> moved;
    for (const SignedCluster& cluster : clusters) {
        SignedCluster& present = moved.emplace_back();
        for (Index i = 0; i < cluster.size(); ++i) {
            if (const Index position = positions[cluster.members[i]]; position >= 0)
                present.add(position, cluster.signs[i]);
        }
    }
    return moved;
}

Matrix signed_sums(const Columns& standardised, const std::vector<SignedCluster>& clusters, const Context& context) {
    std::vector<WeightedGroup> groups;
    for (const SignedCluster& cluster : clusters) groups.push_back({cluster.members, cluster.signs});
    return group_sums(standardised, groups, context);
}

Vector signed_sum(const Columns& standardised, const SignedCluster& cluster) {
    Vector sum = Vector::Zero(standardised.rows());
    standardised.for_each(cluster.members,
                          [&](Index i, const Eigen::Ref<const Vector>& column) { sum += cluster.signs[i] * column; });
    return sum;
}

Vector member_strengths(const Columns& standardised, const SignedCluster& cluster, const Vector& sum) {
    if (cluster.size() == 1) return Vector::Ones(1);
    Vector strengths(cluster.size());
    standardised.for_each(cluster.members, [&](Index i, const Eigen::Ref<const Vector>& column) {
        const Vector member = cluster.signs[i] * column;
        const double lengths = member.norm() * (sum - member).norm();
        strengths[i] = lengths > 0 ? std::clamp(member.dot(sum - member) / lengths, -1.0, 1.0) : 0;
    });
    return strengths;
}

double cohesion_of(double sum_variance, Index size) {
    const auto m = static_cast<double>(size);
    return size < 2 ? missing_value : (sum_variance - m) / (m * (m - 1));
}

// With V the variance of the sum, a member of strength r has c = r sqrt(V - 1 - 2c), and V = m + sum c. Bisection
// finds V.
Vector covariances_with_others(const Vector& strengths) {
    const auto m = static_cast<double>(strengths.size());
    const auto r = strengths.array();
    const auto given = [&](double variance) -> Vector { return r * ((r.square() + variance - 1).max(0).sqrt() - r); };
    double low = 1;
    double high = m * m;
    for (int step = 0; step < 60; ++step) {
        const double middle = (low + high) / 2;
        (m + given(middle).sum() > middle ? low : high) = middle;
    }
    return given(low);
}

// With loadings l that add up to L, c = l (L - l) for each member, and L^2 = sum c + sum l^2.
Vector loadings_from(const Vector& covariances) {
    const auto m = static_cast<double>(covariances.size());
    const double shared = covariances.sum();
    if (m < 2 || shared <= 0) return Vector::Constant(covariances.size(), m < 2 ? 1 : 0);
    Vector loadings = Vector::Constant(covariances.size(), std::sqrt(shared / (m * (m - 1))));
    // Two members cannot tell their loadings apart.
    for (int step = 0; step < 50 && m > 2; ++step) {
        const double total = std::sqrt(shared + loadings.squaredNorm());
        loadings = (covariances.array() / (total - loadings.array())).max(-1).min(1);
    }
    return loadings;
}

double noise_share(const Vector& strengths) {
    if (strengths.size() < 2) return 0;
    const Vector covariances = covariances_with_others(strengths);
    const auto m = static_cast<double>(strengths.size());
    const double shared = covariances.sum();
    return shared <= 0 ? 1 : std::max(0.0, m - loadings_from(covariances).squaredNorm()) / (m + shared);
}

}  // namespace covey
