#include "solvers/graphical_lasso.hpp"

#include "kernels/sparse_products.hpp"
#include "solvers/lasso.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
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
        const Vector norms = group_norms(penalty.groups, precision);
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

    /// Solves the regression of `column` on `support_`, and drops from that the variables that it does not use. Sets
    /// `fitted_` to W times the coefficients.
    void regress(Index column, double tolerance) {
        lasso_.pose(covariance_, support_);
        for (Index j = 0; j < std::ssize(support_); ++j) {
            const Index b = support_[j];
            lasso_.set_term(
                j, {correlation_(b, column), penalty_.entries(b, column), ridge(b, column), coefficients_(b, column)});
        }
        used_coefficients_ = lasso_.solve(tolerance);
        Index count = 0;
        for (Index j = 0; j < std::ssize(support_); ++j) {
            const double coefficient = used_coefficients_[j];
            coefficients_(support_[j], column) = coefficient;
            support_[count] = support_[j];
            used_coefficients_[count] = coefficient;
            count += static_cast<Index>(coefficient != 0);
        }
        support_.resize(count);
        fitted_.setZero(correlation_.rows());
        gather_weighted({support_.data(), used_coefficients_.data(), count}, covariance_.data(), covariance_.rows(),
                        fitted_.data());
    }

    /// Adds the variables whose zero coefficient is not optimal, worst first; says whether there were any. Adding
    /// all at once would make the first regressions of strongly correlated data dense.
    bool enlarge_support(Index column, double tolerance) {
        excess_ = (correlation_.col(column) - fitted_).cwiseAbs() - penalty_.entries.col(column);
        for (const Index a : support_) excess_[a] = 0;
        excess_[column] = 0;
        if (excess_.maxCoeff() <= tolerance) return false;
        const Index present = std::ssize(support_);
        for (std::int32_t a = 0; a < excess_.size(); ++a) {
            if (excess_[a] > tolerance && may_enter(a, column)) support_.push_back(a);
        }
        constexpr Index first_entrants = 32;  // most sparse regressions need no second round
        if (const Index most = 2 * present + first_entrants; std::ssize(support_) > most) {
            std::ranges::nth_element(support_.begin() + present, support_.begin() + most, support_.end(), {},
                                     [&](Index a) { return std::pair(-excess_[a], a); });
            support_.resize(most);
            std::ranges::sort(support_);
        }
        return std::ssize(support_) > present;
    }

    /// The variables that have a coefficient, and may keep it.
    void find_support(Index column) {
        support_.resize(correlation_.rows());
        Index count = 0;
        for (std::int32_t a = 0; a < correlation_.rows(); ++a) {  // without a branch, which could not be predicted
            support_[count] = a;
            count += static_cast<Index>(coefficients_(a, column) != 0);
        }
        support_.resize(count);
        std::erase_if(support_, [&](Index a) {
            if (may_enter(a, column)) return false;
            coefficients_(a, column) = 0;
            return true;
        });
    }

    double renew_column(Index column, double tolerance) {
        find_support(column);
        regress(column, tolerance);
        for (int round = 0; round < most_support_enlargements && enlarge_support(column, tolerance); ++round) {
            regress(column, tolerance);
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
    // Of the regression at hand.
    Lasso lasso_;
    std::vector<std::int32_t> support_;
    std::vector<double> used_coefficients_;
    Vector excess_;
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
