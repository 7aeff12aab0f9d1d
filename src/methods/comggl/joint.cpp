#include "methods/comggl/communities.hpp"
#include "methods/comggl/estimators.hpp"
#include "solvers/graphical_lasso.hpp"
#include "solvers/precision_admm.hpp"

#include <utility>

namespace covey {
namespace {

Matrix absolute_off_diagonal(const Matrix& precision) {
    Matrix weights = precision.cwiseAbs();
    weights.diagonal().setZero();
    return weights;
}

/// The terms of the joint objective that depend on the communities.
double community_terms(const Matrix& weights, const Vector& degrees, const GraphPenalties& penalties,
                       const Partition& communities) {
    return penalties.grouping * group_norms(communities, weights).sum() -
           penalties.link * excess_weight(weights, degrees, communities);
}

}  // namespace

PrecisionPenalty joint_penalty(const GraphPenalties& penalties, const Partition& communities) {
    return two_level_penalty(communities, penalties.sparsity, penalties.sparsity + penalties.link, penalties.grouping);
}

bool uses_admm(const ComgglOptions& options) {
    return options.solver == PrecisionSolver::admm ||
           (options.solver == PrecisionSolver::automatic && options.eigensolver == Eigensolver::scalapack);
}

PrecisionFit fit_precision(const Matrix& correlation, const PrecisionPenalty& penalty, const PrecisionFit* start,
                           const ComgglOptions& options, const Context& context) {
    if (start != nullptr) {
        const double residual = optimality_residual(correlation, penalty, start->precision, start->covariance);
        if (!context.comm.any(residual > options.tolerance)) {
            return {start->precision, start->covariance, residual, start->history, true};
        }
    }
    const PrecisionLimits limits{options.tolerance, options.max_iterations};
    if (uses_admm(options)) return precision_by_admm(correlation, penalty, limits, options.eigensolver, context);
    return graphical_lasso(correlation, penalty, limits, start);
}

GraphEstimate estimate_jointly(const Matrix& correlation, const GraphPenalties& penalties, const GraphEstimate& start,
                               const ComgglOptions& options, const Context& context) {
    const auto refit = [&](const Partition& communities, const PrecisionFit& from) {
        return GraphEstimate{fit_precision(correlation, joint_penalty(penalties, communities), &from, options, context),
                             communities};
    };
    GraphEstimate estimate = refit(start.communities, start.fit);
    if (penalties.link == 0) return estimate;
    const Vector degrees = absolute_off_diagonal(estimate.fit.precision).rowwise().sum();
    // Both steps lower the objective, so no partition returns and the loop ends.
    while (estimate.fit.converged) {
        const Matrix weights = absolute_off_diagonal(estimate.fit.precision);
        const Partition moved = raise_excess_weight(weights, degrees, estimate.communities);
        const double gain = community_terms(weights, degrees, penalties, estimate.communities) -
                            community_terms(weights, degrees, penalties, moved);
        if (context.comm.any(gain <= options.tolerance)) break;
        estimate = refit(moved, estimate.fit);
    }
    return estimate;
}

}  // namespace covey
