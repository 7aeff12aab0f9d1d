#include "methods/comggl/community_count.hpp"
#include "methods/comggl/estimators.hpp"
#include "solvers/kmeans.hpp"
#include "solvers/precision_admm.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace covey {
namespace {

/// On the relative residuals of the coupled iterations. The precision matrix is then finished to the options'
/// tolerance.
constexpr double printed_tolerance = 1e-4;
constexpr Index printed_kmeans_starts = 4;  // few, since every iteration may cluster

/// Steps 3, 5 and 8: ADMM on the relaxed membership matrix X, with step 1.
class MembershipAdmm {
public:
    MembershipAdmm(const SymmetricSpace& space, bool definite)
        : space_(space),
          definite_(definite),
          boxed_(space.generate([](Index a, Index b) { return a == b ? 1.0 : 0.0; })),
          dual_(boxed_) {}

    /// Lowers <cost, X>. Returns the larger of the relative primal and dual residuals.
    double iterate(const Matrix& cost, Index leading_count) {
        Eigenpairs pairs = space_.eigenpairs(boxed_ - dual_ - cost);
        leading_vectors_ = space_.first_columns(pairs.vectors, leading_count);
        for (double& value : pairs.values) value = definite_ ? log_barrier_root(value) : std::max(value, 0.0);
        const Matrix membership = space_.compose(std::move(pairs.vectors), pairs.values);
        Matrix boxed = (membership + dual_).cwiseMax(0.0).cwiseMin(1.0);
        space_.for_each_diagonal([&](Index i, Index j) { boxed(i, j) = 1; });
        dual_ += membership - boxed;
        const double primal = space_.sum((membership - boxed).squaredNorm());
        const double dual = space_.sum((boxed - boxed_).squaredNorm());
        boxed_ = std::move(boxed);
        return std::sqrt(std::max(primal, dual) / space_.sum(boxed_.squaredNorm()));
    }

    /// Step 4: k-means on the leading eigenvectors of X.
    [[nodiscard]] Partition communities(std::uint64_t seed) const {
        Matrix points = leading_vectors_.transpose();
        take_from_coordinator(space_.comm(), points);
        return kmeans(points, points.rows(), {.starts = printed_kmeans_starts, .seed = seed}).partition;
    }

private:
    const SymmetricSpace& space_;
    bool definite_;
    Matrix boxed_;
    Matrix dual_;
    Matrix leading_vectors_;
};

/// Steps 9 and 2: renews the adjacency matrix, and the number of communities if it changed.
void recount_communities(const SymmetricSpace& space, const Matrix& sparse, Matrix& adjacency, Index& count) {
    Matrix next = (sparse.array() != 0).cast<double>();
    space.for_each_diagonal([&](Index i, Index j) { next(i, j) = 0; });
    if (!space.comm().any(next != adjacency)) return;
    adjacency = std::move(next);
    count = space.comm().max(bethe_hessian_count(space, adjacency));
}

}  // namespace

GraphEstimate estimate_as_printed(const Matrix& correlation, const GraphPenalties& penalties,
                                  const ComgglOptions& options, const Context& context) {
    const Index size = correlation.cols();
    const SymmetricSpace space(size, options.eigensolver, context);
    PrecisionPenalty penalty = uniform_penalty(size, penalties.sparsity);
    penalty.group_weight = penalties.grouping;
    PrecisionAdmm precision(space, correlation, penalty.entries);
    MembershipAdmm membership(space, options.method == GraphMethod::comggl2);
    Matrix adjacency = Matrix::Zero(precision.sparse().rows(), precision.sparse().cols());
    Index count = options.clusters.value_or(1);
    std::vector<double> history;
    bool converged = false;
    while (!converged && std::ssize(history) < options.max_iterations) {
        const double membership_residual = membership.iterate(penalties.link * precision.definite(), count);
        // Labels reach the precision matrix only through the group penalty.
        if (penalties.grouping > 0) penalty.groups = membership.communities(context.seed);
        const double precision_residual = precision.iterate(penalty.groups, penalties.grouping);
        const Index last_count = count;
        if (!options.clusters) recount_communities(space, precision.sparse(), adjacency, count);
        history.push_back(std::max(membership_residual, precision_residual));
        converged = history.back() <= printed_tolerance && count == last_count;
    }
    penalty.groups = membership.communities(context.seed);
    // Step 6 leaves X out, so with these labels the iterations tend to the minimiser of this convex problem.
    PrecisionFit fit = fit_precision(correlation, penalty, nullptr, options, context);
    fit.history = std::move(history);
    fit.converged = fit.converged && converged;
    return {std::move(fit), std::move(penalty.groups)};
}

}  // namespace covey
