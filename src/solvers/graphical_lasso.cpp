#include "solvers/graphical_lasso.hpp"

#include "solvers/lasso.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace covey {
namespace {

/// A sweep's regressions are solved this much more finely than the last sweep moved.
constexpr double regression_accuracy = 0.01;
/// Below this, changes of a correlation are rounding error.
constexpr double finest_sweep_change = 1e-15;
constexpr Index sweeps_between_checks = 25;    // a check inverts the matrix
constexpr int most_support_enlargements = 20;  // each may double the support

/// The group term w |P_k| has the gradient of a ridge term with weight w / |P_k|. Sweeps use that ridge, with an
/// estimate of |P_k| that a proximal step renews between them; the step can reach and leave zero exactly.
struct GroupNormEstimate {
    double norm = std::numeric_limits<double>::infinity();
    /// The inverse length of the proximal step. Doubles whenever the estimate oscillates.
    double curvature = 1;
    double last_move = 0;
};

class CovarianceDescent {
public:
    /// Starts from a guess at the precision matrix, and its inverse.
    CovarianceDescent(const Matrix& correlation, const PrecisionPenalty& penalty, const Matrix& precision,
                      const Matrix& covariance)
        : correlation_(correlation),
          penalty_(penalty),
          diagonal_(precision.diagonal()),
          ridge_diagonal_(diagonal_),
          coefficients_(-precision * diagonal_.cwiseInverse().asDiagonal()),
          groups_(penalty.groups.cluster_count()) {
        coefficients_.diagonal().setZero();
        const Vector scales = covariance.diagonal().cwiseSqrt().cwiseInverse();
        covariance_ = feasible_covariance(correlation, penalty, scales.asDiagonal() * covariance * scales.asDiagonal());
        if (penalty.group_weight == 0) return;
        const Vector norms = group_norms(penalty.groups, std::cref(precision));
        for (Index group = 0; group < norms.size(); ++group) {
            if (norms[group] > 0) groups_[group].norm = norms[group];
        }
    }

    /// Renews every column once. Returns the largest change of a covariance.
    double sweep(double regression_tolerance) {
        double change = 0;
        for (Index column = 0; column < correlation_.cols(); ++column) {
            change = std::max(change, renew_column(column, regression_tolerance));
        }
        if (penalty_.group_weight > 0) renew_group_norms();
        return change;
    }

    [[nodiscard]] Matrix precision() const {
        const Matrix by_columns = -coefficients_ * diagonal_.asDiagonal();
        Matrix symmetric = ((by_columns + by_columns.transpose()) / 2).array() + 0.0;  // no negative zeros
        symmetric.diagonal() = diagonal_;
        return symmetric;
    }

private:
    /// The ridge weight on the coefficient of `a` in the regression of `column`; infinite in an empty group.
    [[nodiscard]] double ridge(Index a, Index column) const {
        const Index group = penalty_.groups[column];
        if (penalty_.group_weight == 0 || penalty_.groups[a] != group) return 0;
        return penalty_.group_weight / groups_[group].norm * ridge_diagonal_[column];
    }

    [[nodiscard]] bool may_enter(Index a, Index column) const {
        return a != column && std::isfinite(penalty_.entries(a, column)) && std::isfinite(ridge(a, column));
    }

    /// Solves the regression of `column` on the variables in `support`, and sets `fitted_` to W times its coefficients.
    void regress(Index column, const std::vector<Index>& support, double tolerance) {
        const Index count = std::ssize(support);
        LassoProblem problem{Matrix(count, count), Vector(count), Vector(count), Vector(count)};
        Vector solution(count);
        for (Index j = 0; j < count; ++j) {
            const Index b = support[j];
            for (Index i = 0; i < count; ++i) problem.gram(i, j) = covariance_(support[i], b);
            problem.target[j] = correlation_(b, column);
            problem.weights[j] = penalty_.entries(b, column);
            problem.ridge[j] = ridge(b, column);
            solution[j] = coefficients_(b, column);
        }
        solve_lasso(problem, tolerance, solution);
        std::vector<Index> used;
        for (Index j = 0; j < count; ++j) {
            coefficients_(support[j], column) = solution[j];
            if (solution[j] != 0) used.push_back(support[j]);
        }
        combine_columns(used, column);
    }

    /// Four columns at a time: this is where a sweep spends its memory traffic.
    void combine_columns(const std::vector<Index>& used, Index column) {
        const auto term = [&](std::size_t j) { return coefficients_(used[j], column) * covariance_.col(used[j]); };
        fitted_.setZero(correlation_.rows());
        std::size_t j = 0;
        for (; j + 4 <= used.size(); j += 4) fitted_ += term(j) + term(j + 1) + term(j + 2) + term(j + 3);
        for (; j < used.size(); ++j) fitted_ += term(j);
    }

    /// Adds the variables whose zero coefficient is not optimal, worst first; says whether there were any. Adding
    /// all at once would make the first regressions of strongly correlated data dense.
    bool enlarge_support(Index column, double tolerance, std::vector<Index>& support) const {
        std::vector<std::pair<double, Index>> entering;
        for (Index a = 0; a < fitted_.size(); ++a) {
            const double excess = std::abs(correlation_(a, column) - fitted_[a]) - penalty_.entries(a, column);
            if (excess > tolerance && coefficients_(a, column) == 0 && may_enter(a, column)) {
                entering.emplace_back(-excess, a);
            }
        }
        if (entering.empty()) return false;
        std::erase_if(support, [&](Index a) { return coefficients_(a, column) == 0; });
        constexpr Index first_entrants = 32;  // most sparse regressions need no second round
        const Index count = std::min(std::ssize(entering), std::ssize(support) + first_entrants);
        std::nth_element(entering.begin(), entering.begin() + count - 1, entering.end());
        for (Index i = 0; i < count; ++i) support.push_back(entering[i].second);
        std::sort(support.begin(), support.end());
        return true;
    }

    double renew_column(Index column, double tolerance) {
        std::vector<Index> support;
        for (Index a = 0; a < correlation_.rows(); ++a) {
            if (coefficients_(a, column) == 0) continue;
            if (may_enter(a, column)) {
                support.push_back(a);
            } else {
                coefficients_(a, column) = 0;
            }
        }
        regress(column, support, tolerance);
        for (int round = 0; round < most_support_enlargements && enlarge_support(column, tolerance, support); ++round) {
            regress(column, support, tolerance);
        }
        fitted_[column] = 1;
        const double change = (fitted_ - covariance_.col(column)).cwiseAbs().maxCoeff();
        const double unexplained = 1 - fitted_.dot(coefficients_.col(column));
        if (unexplained <= finest_sweep_change) {  // W would cease to be positive definite: wait for a finer solution
            ridge_diagonal_[column] *= 2;
            return change;
        }
        covariance_.col(column) = fitted_;
        covariance_.row(column) = fitted_.transpose();
        diagonal_[column] = 1 / unexplained;
        // A larger ridge gives a smaller diagonal and the reverse, so a full step could oscillate.
        ridge_diagonal_[column] = std::sqrt(ridge_diagonal_[column] * diagonal_[column]);
        return change;
    }

    void renew_group_norms() {
        constexpr double undamped = 0.7;  // a swing back by this share of the last move dies out too slowly
        const Vector reach = group_norms(penalty_.groups, [&](Index a, Index b) {
            const double entry = -coefficients_(a, b) * diagonal_[b];
            const double pull = groups_[penalty_.groups[b]].curvature * entry + covariance_(a, b) - correlation_(a, b);
            return soft_threshold(pull, penalty_.entries(a, b));
        });
        for (Index k = 0; k < reach.size(); ++k) {
            GroupNormEstimate& group = groups_[k];
            const double norm = soft_threshold(reach[k], penalty_.group_weight) / group.curvature;
            const double move = std::isfinite(group.norm) ? norm - group.norm : 0;
            const bool oscillates = move * group.last_move < 0 && std::abs(move) > undamped * std::abs(group.last_move);
            group = {norm, oscillates ? 2 * group.curvature : group.curvature, move};
        }
    }

    const Matrix& correlation_;
    const PrecisionPenalty& penalty_;
    Vector diagonal_;
    /// The diagonal of P as the ridge weights see it.
    Vector ridge_diagonal_;
    /// Column b holds the regression of variable b on the others: -P_ab / P_bb.
    Matrix coefficients_;
    Matrix covariance_;
    Vector fitted_;
    std::vector<GroupNormEstimate> groups_;
};

PrecisionFit sweep_to_optimum(const Matrix& correlation, const PrecisionPenalty& penalty, const PrecisionLimits& limits,
                              CovarianceDescent descent) {
    // The start's smallest eigenvalue is of the order of the smallest weight; errors must stay below it.
    constexpr double finest_start = 1e-6;
    constexpr double coarsest_start = 0.1;
    double accuracy = std::clamp(penalty.entries.minCoeff(), finest_start, coarsest_start);
    double small_change = limits.tolerance;
    std::vector<double> history;
    for (Index sweeps = 1;; ++sweeps) {
        const double change = descent.sweep(regression_accuracy * accuracy);
        history.push_back(change);
        accuracy = std::max(std::min(accuracy / 2, change), small_change);
        if (change > small_change && sweeps % sweeps_between_checks != 0 && sweeps < limits.iterations) continue;
        PrecisionFit fit = assess_precision(correlation, penalty, descent.precision(), limits, history);
        if (fit.converged || sweeps >= limits.iterations) return fit;
        // The next check waits for a change that is smaller as the residual must be, but not for a leap.
        constexpr double least_shortfall = 1e-3;
        constexpr double largest_fall = 10;
        const double shortfall = std::max(least_shortfall, limits.tolerance / fit.residual / 2);
        small_change = std::max(std::max(change, small_change / largest_fall) * shortfall, finest_sweep_change);
    }
}

}  // namespace

PrecisionFit graphical_lasso(const Matrix& correlation, const PrecisionPenalty& penalty, const PrecisionLimits& limits,
                             const PrecisionFit* start) {
    const auto solve = [&](const std::vector<Index>& members, const Matrix& block, const PrecisionPenalty& part) {
        const auto guess = [&](const Matrix PrecisionFit::*matrix) -> Matrix {
            if (start == nullptr) return Matrix::Identity(block.rows(), block.cols());
            return (start->*matrix)(members, members);
        };
        CovarianceDescent descent(block, part, guess(&PrecisionFit::precision), guess(&PrecisionFit::covariance));
        return sweep_to_optimum(block, part, limits, std::move(descent));
    };
    return solve_by_blocks(correlation, penalty, solve);
}

}  // namespace covey
