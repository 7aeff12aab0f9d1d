#pragma once

#include "association/association.hpp"

#include <array>
#include <span>

namespace covey {

/// d(a, b) = max over c != a, b of |S_ac - S_bc| w_c, divided by sd(X_a - X_b) if scaled. The weight w_c is 1 / sd(X_c)
/// if scaled, else 1. Every path finishes its distances here, so that all agree.
class CodMetric {
public:
    /// The association must outlive the metric.
    CodMetric(const Association& association, bool scaled);

    [[nodiscard]] const Association& association() const { return *association_; }
    [[nodiscard]] Index size() const { return variances_.size(); }
    [[nodiscard]] bool scaled() const { return scaled_; }
    [[nodiscard]] const Vector& variances() const { return variances_; }
    [[nodiscard]] const Vector& weights() const { return weights_; }

    /// What multiplies the largest difference, given var(X_a - X_b). Scaled, equal variables give 0 / 0, which is 0.
    [[nodiscard]] double pair_weight(Index a, Index b, double difference_variance) const;

    /// To the nearest multiple of a small power of two. Distances that are equal in exact arithmetic then tie,
    /// whichever BLAS or path computed them. Thresholds are rounded alike.
    [[nodiscard]] double rounded(double distance) const;

    /// No distance exceeds this.
    [[nodiscard]] double upper_limit() const { return upper_limit_; }

    /// What the one column c gives for d(a, b), rounded, from these three columns of the Gram root.
    [[nodiscard]] double distance_through(std::array<Index, 3> variables, std::array<const double*, 3> columns) const;

    /// The distances of the variables `second` (rows) to the variables `first` (columns), by recomputing or reading
    /// their rows of S. If both are the same span, only the strict upper triangle is set. Not collective.
    [[nodiscard]] Matrix tile(std::span<const Index> first, std::span<const Index> second) const;

private:
    const Association* association_;
    bool scaled_;
    Vector variances_;
    Vector weights_;
    double quantum_;
    double upper_limit_;
};

/// All p x p distances, on every rank: p^3 / 2 kernel steps, shared in tiles of the upper triangle.
Matrix cod_distances(const Association& association, bool scaled, const Context& context);

/// The pairs (i, j) with i <= j of `count` blocks, full tiles first.
std::vector<std::pair<Index, Index>> upper_tiles(Index count);

}  // namespace covey
