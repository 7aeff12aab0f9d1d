#include "solvers/precision_admm.hpp"

#include "solvers/lasso.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

namespace covey {
namespace {

/// The step is doubled or halved when one residual is this many times the other.
constexpr double precision_residual_imbalance = 4;
constexpr Index precision_iterations_per_adaptation = 4;  // the residuals need a few to answer a change
/// Without a penalty one residual stays zero, and would drive the step out of all range.
constexpr double smallest_precision_step = 1e-10;
constexpr double largest_precision_step = 1e6;
constexpr double precision_tightening = 4;  // of the residual, from one check to the next: each inverts the matrix

/// ADMM iterations for the problem of precision_problem.hpp, on matrices of a space, starting from the identity.
class PrecisionAdmm {
public:
    /// S and L are given whole. The space must outlive this object.
    PrecisionAdmm(const SymmetricSpace& space, const Matrix& correlation, const Matrix& entry_penalties);

    /// One eigendecomposition, one proximal step and one dual step. Returns the
    /// larger of the relative primal and dual residuals. Collective over the space.
    double iterate(const Partition& groups, double group_weight);

    /// The iterate with exact zeros, whole and exactly symmetric. Collective over the space.
    [[nodiscard]] Matrix whole_precision() const;

private:
    [[nodiscard]] Matrix shrunk(Matrix values, const Partition& groups, double group_weight) const;

    const SymmetricSpace& space_;
    Matrix correlation_;
    Matrix entry_penalties_;
    Matrix definite_;
    Matrix sparse_;
    Matrix scaled_dual_;
    double step_ = 1;
    Index iterations_ = 0;
};

PrecisionAdmm::PrecisionAdmm(const SymmetricSpace& space, const Matrix& correlation, const Matrix& entry_penalties)
    : space_(space),
      correlation_(space.from_whole(correlation)),
      entry_penalties_(space.generate([&](Index a, Index b) { return a == b ? 0 : entry_penalties(a, b); })),
      definite_(space.generate([](Index a, Index b) { return a == b ? 1.0 : 0.0; })),
      sparse_(definite_),
      scaled_dual_(Matrix::Zero(definite_.rows(), definite_.cols())) {}

/// The proximal map of both penalties: soft thresholding, then each group shrinks by a factor from its own norm.
Matrix PrecisionAdmm::shrunk(Matrix values, const Partition& groups, double group_weight) const {
    Vector squares = Vector::Zero(groups.cluster_count());
    space_.for_each([&](Index i, Index j, Index a, Index b) {
        values(i, j) = soft_threshold(values(i, j), entry_penalties_(i, j) / step_);
        if (a != b && groups[a] == groups[b]) squares[groups[a]] += values(i, j) * values(i, j);
    });
    if (group_weight == 0) return values;
    space_.comm().sum_in_place(std::span(squares.data(), squares.size()));
    const Vector factors = (1 - group_weight / step_ / squares.array().sqrt()).max(0.0);
    space_.for_each([&](Index i, Index j, Index a, Index b) {
        if (a != b && groups[a] == groups[b]) values(i, j) *= factors[groups[a]];
    });
    return values;
}

double PrecisionAdmm::iterate(const Partition& groups, double group_weight) {
    const double scale = std::sqrt(step_);
    definite_ = scale * (sparse_ - scaled_dual_) - correlation_ / scale;
    space_.map_eigenvalues(definite_, [scale](double value) { return log_barrier_root(value) / scale; });
    Matrix next = shrunk(definite_ + scaled_dual_, groups, group_weight);
    scaled_dual_ += definite_ - next;

    const double size = space_.sum(definite_.squaredNorm());
    const double primal = std::sqrt(space_.sum((definite_ - next).squaredNorm()) / size);
    const double moved = step_ * std::sqrt(space_.sum((next - sparse_).squaredNorm()));
    const double pull = step_ * std::sqrt(space_.sum(scaled_dual_.squaredNorm()));
    sparse_ = std::move(next);

    // Balance against the dual's own size, which suits small penalties; but that size is zero without a penalty.
    if (++iterations_ % precision_iterations_per_adaptation == 0) {
        double factor = 1;
        if (primal * pull > precision_residual_imbalance * moved) factor = 2;
        if (moved > precision_residual_imbalance * primal * pull) factor = 0.5;
        factor = std::clamp(step_ * factor, smallest_precision_step, largest_precision_step) / step_;
        step_ *= factor;
        scaled_dual_ /= factor;
    }
    return std::max(primal, moved / std::sqrt(static_cast<double>(space_.order())));
}

Matrix PrecisionAdmm::whole_precision() const {
    const Matrix whole = space_.gather(sparse_);
    return ((whole + whole.transpose()) / 2).array() + 0.0;  // no negative zeros
}

}  // namespace

double log_barrier_root(double value) {
    const double root = std::sqrt(value * value + 4);
    return value >= 0 ? (value + root) / 2 : 2 / (root - value);  // the second form does not cancel
}

PrecisionFit precision_by_admm(const Matrix& correlation, const PrecisionPenalty& penalty,
                               const PrecisionLimits& limits, Eigensolver eigensolver, const Context& context) {
    const auto solve = [&](const std::vector<Index>& /*members*/, const Matrix& block, const PrecisionPenalty& part) {
        feasible_covariance(block, part, Matrix::Identity(block.rows(), block.cols()));  // or there is no minimiser
        const SymmetricSpace space(block.cols(), eigensolver, context);
        PrecisionAdmm admm(space, block, part.entries);
        double small_residual = limits.tolerance;
        std::vector<double> history;
        for (Index iterations = 1;; ++iterations) {
            history.push_back(admm.iterate(part.groups, part.group_weight));
            if (history.back() > small_residual && iterations < limits.iterations) continue;
            PrecisionFit fit = assess_precision(block, part, admm.whole_precision(), limits, history);
            fit.converged = !space.comm().any(!fit.converged);
            if (fit.converged || iterations >= limits.iterations) return fit;
            small_residual /= precision_tightening;
        }
    };
    return solve_by_blocks(correlation, penalty, solve);
}

}  // namespace covey
