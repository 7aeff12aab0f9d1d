#include "solvers/precision_problem.hpp"

#include "core/large_matrix.hpp"
#include "core/range.hpp"
#include "kernels/dense.hpp"
#include "solvers/disjoint_sets.hpp"
#include "solvers/lasso.hpp"

#include <covey/core/error.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace covey {
namespace {

/// A covariance with a smaller eigenvalue has an inverse that is mostly rounding error.
constexpr double smallest_usable_eigenvalue = 1e-10;

PrecisionPenalty penalty_among(const PrecisionPenalty& penalty, const std::vector<Index>& members) {
    std::vector<Index> labels;
    labels.reserve(members.size());
    for (const Index member : members) labels.push_back(penalty.groups[member]);
    return {penalty.entries(members, members), Partition(std::move(labels)), penalty.group_weight};
}

}  // namespace

PrecisionPenalty two_level_penalty(const Partition& groups, double within, double between, double group_weight) {
    const Index size = groups.variable_count();
    Matrix entries = large_matrix(size, size);
    for (Index b = 0; b < size; ++b) {
        for (Index a = 0; a < size; ++a) entries(a, b) = groups[a] == groups[b] ? within : between;
    }
    return {std::move(entries), groups, group_weight};
}

PrecisionPenalty uniform_penalty(Index size, double weight) {
    return two_level_penalty(Partition(std::vector<Index>(size, 0)), weight, weight, 0);
}

double gaussian_loss(const Matrix& correlation, const Matrix& precision) {
    const auto factor = cholesky_upper(precision);
    if (!factor) return std::numeric_limits<double>::infinity();
    return correlation.cwiseProduct(precision).sum() - 2 * factor->diagonal().array().log().sum();
}

double optimality_residual(const Matrix& correlation, const PrecisionPenalty& penalty, const Matrix& precision,
                           const Matrix& covariance) {
    const Partition& groups = penalty.groups;
    const bool grouped = penalty.group_weight > 0;
    const Vector norms = grouped ? group_norms(groups, precision) : Vector();
    Vector empty_group_squares = Vector::Zero(groups.cluster_count());
    double residual = (covariance.diagonal() - correlation.diagonal()).cwiseAbs().maxCoeff();
    for (Index b = 0; b < precision.cols(); ++b) {
        for (Index a = 0; a < b; ++a) {
            const double entry = precision(a, b);
            const double pull = covariance(a, b) - correlation(a, b);
            const double weight = penalty.entries(a, b);
            double excess = entry == 0 ? soft_threshold(pull, weight) : pull - std::copysign(weight, entry);
            if (grouped && groups[a] == groups[b]) {
                if (norms[groups[a]] == 0) {  // the subgradient of the norm is then a whole ball
                    empty_group_squares[groups[a]] += 2 * excess * excess;
                    continue;
                }
                excess -= penalty.group_weight * entry / norms[groups[a]];
            }
            residual = std::max(residual, std::abs(excess));
        }
    }
    return std::max(residual, std::sqrt(empty_group_squares.maxCoeff()) - penalty.group_weight);
}

PrecisionFit assess_precision(const Matrix& correlation, const PrecisionPenalty& penalty, Matrix precision,
                              const PrecisionLimits& limits, std::vector<double> history) {
    if (!precision.allFinite()) throw Error("the precision matrix overflowed; use a larger penalty");
    auto covariance = invert_positive_definite(precision);
    // An unfinished fit may be indefinite. Its diagonal is raised by little more than it takes.
    constexpr double first_raise = 1e-6;
    constexpr double raise_growth = 4;
    for (double raise = first_raise * std::max(1.0, precision.cwiseAbs().maxCoeff()); !covariance;
         raise *= raise_growth) {
        precision.diagonal().array() += raise;
        covariance = invert_positive_definite(precision);
    }
    const double residual = optimality_residual(correlation, penalty, precision, *covariance);
    return {std::move(precision), std::move(*covariance), residual, std::move(history), residual <= limits.tolerance};
}

Partition independent_blocks(const Matrix& correlation, const PrecisionPenalty& penalty) {
    const Index size = correlation.cols();
    DisjointSets blocks(size);
    for (Index b = 0; b < size; ++b) {
        for (Index a = 0; a < b; ++a) {
            if (std::abs(correlation(a, b)) > penalty.entries(a, b)) blocks.join(a, b);
        }
    }
    Partition components = blocks.partition();
    if (penalty.group_weight == 0) return components;
    const std::vector<Index> sizes = components.sizes();
    for (auto& members : penalty.groups.members()) {
        std::erase_if(members, [&](Index a) { return sizes[components[a]] == 1; });
        for (const Index member : members) blocks.join(members.front(), member);
    }
    return blocks.partition();
}

PrecisionFit solve_by_blocks(const Matrix& correlation, const PrecisionPenalty& penalty,
                             const PrecisionBlockSolver& solve) {
    const Index size = correlation.cols();
    const auto blocks = independent_blocks(correlation, penalty).members();
    if (size > 1 && blocks.size() == 1) return solve(blocks.front(), correlation, penalty);
    PrecisionFit whole{large_matrix(size, size), large_matrix(size, size)};
    whole.precision.setIdentity();
    whole.covariance.setIdentity();
    for (const auto& members : blocks) {
        if (members.size() == 1) continue;
        const PrecisionFit block = solve(members, correlation(members, members), penalty_among(penalty, members));
        whole.precision(members, members) = block.precision;
        whole.covariance(members, members) = block.covariance;
        whole.residual = std::max(whole.residual, block.residual);
        if (block.history.size() > whole.history.size()) whole.history = block.history;
        whole.converged = whole.converged && block.converged;
    }
    return whole;
}

Matrix feasible_covariance(const Matrix& correlation, const PrecisionPenalty& penalty, const Matrix& target) {
    const Index size = correlation.cols();
    double share = 1;
    for (Index b = 0; b < size; ++b) {
        for (Index a = 0; a < b; ++a) {
            const double distance = std::abs(target(a, b) - correlation(a, b));
            if (share * distance > penalty.entries(a, b)) share = penalty.entries(a, b) / distance;
        }
    }
    Matrix covariance = correlation + share * (target - correlation);
    if (!cholesky_upper(covariance - smallest_usable_eigenvalue * Matrix::Identity(size, size))) {
        throw InputError(
            "the correlation matrix is singular (too few samples, or variables that repeat others), and "
            "the penalty is too small to give it an inverse; raise lambda1");
    }
    return covariance;
}

}  // namespace covey
