#include "solvers/spectral_set.hpp"

#include <cmath>
#include <stdexcept>
#include <utility>

namespace covey {
namespace {

double largest_trace(const SdpConstraints& constraints, Index order) {
    if (constraints.trace) return *constraints.trace;
    for (const auto& entry : {constraints.diagonal, constraints.row_sum, constraints.largest_entry}) {
        if (entry) return *entry * static_cast<double>(order);
    }
    throw std::invalid_argument("an SDP needs a constraint that bounds it");
}

/// Spare vectors let an eigenvalue that is about to turn positive be seen in time.
Index with_spare_vectors(Index rank) {
    constexpr Index least_spare = 5;
    constexpr Index rank_per_spare = 8;
    return rank + least_spare + rank / rank_per_spare;
}

}  // namespace

SpectralSet::SpectralSet(const SymmetricSpace& space, const SdpConstraints& constraints)
    : space_(space),
      row_sum_(constraints.row_sum),
      dimensions_(space.order() - (row_sum_ ? 1 : 0)),
      trace_is_fixed_(constraints.trace || constraints.diagonal),
      trace_(std::max(0.0, largest_trace(constraints, space.order()) - row_sum_.value_or(0))),
      largest_eigenvalue_(row_sum_.value_or(trace_)) {}

double SpectralSet::support(Matrix matrix) const {
    double total = set_constant_aside(matrix);
    const Vector values = space_.eigenvalues(std::move(matrix));
    double remaining = trace_;
    for (Index i = 0; i < dimensions_ && remaining > 0 && (trace_is_fixed_ || values[i] > 0); ++i) {
        const double weight = std::min(remaining, largest_eigenvalue_);
        total += weight * values[i];
        remaining -= weight;
    }
    return total;
}

// If M <= z I + V diag(l - z) V' with every l >= z, no member gains more than the sum of the l.
std::optional<double> SpectralSet::support_if_attained(Matrix matrix, const Matrix& orthonormal) const {
    const Index rank = orthonormal.cols() - 1;
    if (rank == 0) return std::nullopt;
    constexpr double slack = 1e-12;  // far above the factorisation's rounding, and far under that of `bound_is_met`
    const double lift = slack * matrix.norm() / static_cast<double>(rank);
    const double constant_share = set_constant_aside(matrix);
    const Eigenpairs ritz = symmetric_eigenpairs(orthonormal.transpose() * space_.multiply(matrix, orthonormal));
    const Vector values = ritz.values.head(rank).array() + lift;
    const double least = ritz.values[rank - 1];
    const Matrix excess =
        orthonormal * ritz.vectors.leftCols(rank) * (values.array() - least).sqrt().matrix().asDiagonal();
    matrix *= -1;
    matrix.diagonal().array() += least;
    matrix.selfadjointView<Eigen::Upper>().rankUpdate(excess);
    if (!cholesky_upper(std::move(matrix))) return std::nullopt;
    return constant_share + values.sum();
}

void SpectralSet::project(Matrix& matrix, bool exact) {
    constexpr Index least_order_per_vector = 4;  // a wider subspace costs as much as all eigenpairs
    const bool low_rank = basis_.cols() > weights_.size() && least_order_per_vector * basis_.cols() <= space_.order();
    if (low_rank && !exact) {
        project_in_subspace(matrix);
    } else {
        project_fully(matrix);
    }
}

Matrix SpectralSet::factor() const {
    const Index rank = std::min(weights_.size(), basis_.cols());
    Matrix factor(space_.order(), rank + (row_sum_ ? 1 : 0));
    if (row_sum_) factor.col(0).setConstant(std::sqrt(*row_sum_ / static_cast<double>(space_.order())));
    factor.rightCols(rank) = basis_.leftCols(rank) * weights_.head(rank).cwiseSqrt().asDiagonal();
    return factor;
}

double SpectralSet::varying_norm(const Matrix& matrix) const {
    const double squares = space_.sum(matrix.squaredNorm());
    if (!row_sum_) return std::sqrt(squares);
    const auto p = static_cast<double>(space_.order());
    const Vector sums = space_.multiply(matrix, Vector::Ones(space_.order()));
    const double centred = squares - 2 * sums.squaredNorm() / p + sums.mean() * sums.mean();
    constexpr double cancelled = 1e-12;  // of the squares: what rounding leaves of a constant matrix
    return std::sqrt(std::max(centred, cancelled * squares));
}

double SpectralSet::radius() const { return std::sqrt((trace_ + row_sum_.value_or(0)) * largest_eigenvalue_); }

Record SpectralSet::state() const {
    Record state;
    state.set_vector("weights", weights_).set_matrix("basis", basis_);
    return state;
}

void SpectralSet::restore(const Record& state) {
    weights_ = state.get_vector("weights");
    basis_ = state.get<Matrix>("basis");
}

double SpectralSet::set_constant_aside(Matrix& matrix) const {
    if (!row_sum_) return 0;
    const auto p = static_cast<double>(space_.order());
    const Vector means = space_.multiply(matrix, Vector::Ones(space_.order())) / p;
    const double norm = std::sqrt(space_.sum(matrix.squaredNorm()));
    const double below_all = norm > 0 ? -2 * norm : -1;
    const double shift = means.mean() + below_all / p;
    space_.for_each([&](Index i, Index j, Index a, Index b) { matrix(i, j) += shift - (means[a] + means[b]); });
    return *row_sum_ * means.sum();
}

/// Shifts the descending values until, clamped, they have the right trace. Returns the positive ones.
Vector SpectralSet::nearest_eigenvalues(const Vector& values) const {
    if (values.size() == 0) return values;
    const auto clamped = [&](double shift) { return (values.array() - shift).max(0.0).min(largest_eigenvalue_); };
    double high = 0;
    if (trace_is_fixed_) {
        high = values[0];
        double low = values[values.size() - 1] - largest_eigenvalue_;
        constexpr int halvings = std::numeric_limits<double>::digits + 10;  // the shift may be far under the range
        for (int halving = 0; halving < halvings; ++halving) {
            const double middle = (low + high) / 2;
            (clamped(middle).sum() > trace_ ? low : high) = middle;
        }
    }
    const Vector weights = clamped(high);
    return weights.head((weights.array() > 0).count());
}

/// Every rank holds the basis whole, so it must stay thin.
Index SpectralSet::tracked_width(Index available) const {
    constexpr Index usual_width = 256;
    constexpr Index order_per_vector = 64;
    const Index least_rank = trace_is_fixed_ ? static_cast<Index>(trace_ / largest_eigenvalue_) : 0;
    const Index widest = std::max(usual_width + space_.order() / order_per_vector, 2 * least_rank);
    return std::min({with_spare_vectors(weights_.size()), widest, available});
}

void SpectralSet::project_fully(Matrix& matrix) {
    set_constant_aside(matrix);
    Eigenpairs pairs = space_.eigenpairs(std::move(matrix));
    weights_ = nearest_eigenvalues(pairs.values.head(dimensions_));
    basis_ = space_.first_columns(pairs.vectors, tracked_width(dimensions_));
    Vector all_weights = Vector::Zero(space_.order());
    all_weights.head(weights_.size()) = weights_;
    matrix = space_.compose(std::move(pairs.vectors), all_weights);
    if (row_sum_) matrix.array() += *row_sum_ / static_cast<double>(space_.order());
}

void SpectralSet::project_in_subspace(Matrix& matrix) {
    const Index width = basis_.cols();
    const Index constants = row_sum_ ? 1 : 0;
    Matrix images(space_.order(), 2 * width);
    images.leftCols(width) = space_.multiply(matrix, basis_);

    // QR leaves the old basis in place, and makes the new directions orthogonal to it and to the constant vector.
    Matrix directions = Matrix::Ones(space_.order(), constants + 2 * width);
    directions.middleCols(constants, width) = basis_;
    directions.rightCols(width) = images.leftCols(width);
    directions = orthonormal_columns(std::move(directions));
    take_from_coordinator(space_.comm(), directions);
    images.rightCols(width) = space_.multiply(matrix, directions.rightCols(width));

    Eigenpairs ritz = symmetric_eigenpairs(directions.rightCols(2 * width).transpose() * images);
    take_from_coordinator(space_.comm(), ritz.values);
    take_from_coordinator(space_.comm(), ritz.vectors);
    weights_ = nearest_eigenvalues(ritz.values);
    const Index kept = std::max(weights_.size(), tracked_width(2 * width));
    basis_ = directions.rightCols(2 * width) * ritz.vectors.leftCols(kept);
    space_.outer_product(factor(), matrix);
}

}  // namespace covey
