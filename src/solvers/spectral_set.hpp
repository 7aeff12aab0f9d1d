#pragma once

#include "solvers/symmetric_space.hpp"

#include <optional>

namespace covey {

/// What a p x p matrix X must meet besides being positive semi-definite with no negative entry. At least one must be
/// set, or the problem is unbounded. The relaxation of k-means is {.row_sum = 1, .trace = k}.
struct SdpConstraints {
    std::optional<double> row_sum = {};
    std::optional<double> trace = {};
    /// The value of every diagonal entry.
    std::optional<double> diagonal = {};
    std::optional<double> largest_entry = {};
};

/// The constraints of an SDP that concern only eigenvalues: X positive semi-definite, its trace and its row sums, and
/// what the entrywise constraints imply for them. A non-negative matrix has no eigenvalue above its row sum; imposing
/// that changes no optimum, but tightens the bounds. Calls are collective over the space.
class SpectralSet {
public:
    SpectralSet(const SymmetricSpace& space, const SdpConstraints& constraints);

    /// The largest <matrix, X> over the set, from all eigenvalues.
    [[nodiscard]] double support(Matrix matrix) const;

    /// A bound on `support` that exceeds it by 1e-12 of the matrix's norm, if the member Q Q' attains it; nothing may
    /// also mean a tie. For unit row sums and whole matrices. Q has orthonormal columns, as many as the trace, that
    /// span the constant vector. One Cholesky factorisation, which is ten times as quick as the eigenvalues.
    [[nodiscard]] std::optional<double> support_if_attained(Matrix matrix, const Matrix& orthonormal) const;

    /// Replaces the matrix by the nearest member of the set. If the last projection had low rank and `exact` is false,
    /// one Rayleigh-Ritz step from its eigenvectors stands in for the decomposition; the result is still a member.
    void project(Matrix& matrix, bool exact);

    /// F with F F' the last projection, cut to its leading columns if there are hundreds.
    [[nodiscard]] Matrix factor() const;

    /// The Frobenius norm of the part of the matrix on which members can differ.
    [[nodiscard]] double varying_norm(const Matrix& matrix) const;

    /// The largest Frobenius norm of a member, roughly.
    [[nodiscard]] double radius() const;

    /// What a resumed solver needs to repeat the next projection.
    [[nodiscard]] Record state() const;
    void restore(const Record& state);

private:
    /// With fixed row sums, the constant vector is an eigenvector of every member. Moves it to the end of the spectrum
    /// and returns its share of <matrix, X>.
    double set_constant_aside(Matrix& matrix) const;
    [[nodiscard]] Vector nearest_eigenvalues(const Vector& values) const;
    [[nodiscard]] Index tracked_width(Index available) const;
    void project_fully(Matrix& matrix);
    void project_in_subspace(Matrix& matrix);

    const SymmetricSpace& space_;
    std::optional<double> row_sum_;
    /// The dimensions that are free: all but the constant vector's, if row sums are fixed.
    Index dimensions_;
    bool trace_is_fixed_;
    /// The trace on the free dimensions, or an upper bound on it.
    double trace_;
    double largest_eigenvalue_;
    /// The positive eigenvalues of the last projection, descending, and its leading eigenvectors with a few more.
    Vector weights_;
    Matrix basis_;
};

}  // namespace covey
