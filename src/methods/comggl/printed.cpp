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
/// The printed steps lower no objective in the labels, which can change for ever.
constexpr Index most_relabellings = 100;

/// Steps 3, 5 and 8: ADMM on the relaxed membership matrix X, with a step that keeps its residuals alike.
class MembershipAdmm {
public:
    MembershipAdmm(const SymmetricSpace& space, bool definite)
        : space_(space),
          definite_(definite),
          boxed_(space.generate([](Index a, Index b) { return a == b ? 1.0 : 0.0; })),
          dual_(boxed_) {}

    /// Lowers <cost, X>. Returns the larger of the relative primal and dual residuals.
    double iterate(const Matrix& cost, Index leading_count) {
        Eigenpairs pairs = space_.eigenpairs(boxed_ - dual_ - cost / step_);
        leading_vectors_ = space_.first_columns(pairs.vectors, leading_count);
        const double scale = std::sqrt(step_);
        for (double& value : pairs.values)
            value = definite_ ? log_barrier_root(scale * value) / scale : std::max(value, 0.0);
        const Matrix membership = space_.compose(std::move(pairs.vectors), pairs.values);
        Matrix boxed = (membership + dual_).cwiseMax(0.0).cwiseMin(1.0);
        space_.for_each_diagonal([&](Index i, Index j) { boxed(i, j) = 1; });
        dual_ += membership - boxed;
        const double primal = space_.sum((membership - boxed).squaredNorm());
        const double dual = space_.sum((boxed - boxed_).squaredNorm());
        boxed_ = std::move(boxed);
        balance(std::sqrt(primal), std::sqrt(dual));
        return std::sqrt(std::max(primal, dual) / space_.sum(boxed_.squaredNorm()));
    }

    /// Step 4: k-means on the leading eigenvectors of X. These often have many partitions that are about as good, and
    /// hopping between them would keep the group penalty from settling, so the `present` one stays unless clearly
    /// beaten.
    [[nodiscard]] Partition communities(const Partition& present, std::uint64_t seed) const {
        constexpr double clear_gain = 0.05;
        Matrix points = leading_vectors_.transpose();
        take_from_coordinator(space_.comm(), points);
        const KMeansResult found = kmeans(points, points.rows(), {.starts = printed_kmeans_starts, .seed = seed});
        if (present.cluster_count() != points.rows()) return found.partition;
        points.colwise() -= Vector(points.rowwise().mean());
        double objective = 0;
        for (const auto& members : present.members())
            objective +=
                points(Eigen::all, members).rowwise().sum().squaredNorm() / static_cast<double>(members.size());
        return space_.comm().any(found.objective > (1 + clear_gain) * objective) ? found.partition : present;
    }

private:
    void balance(double primal, double dual) {
        constexpr Index iterations_per_change = 10;
        constexpr double imbalance = 3;
        constexpr double widest_step = 1024;
        if (++iterations_ % iterations_per_change != 0) return;
        const double wanted = primal > imbalance * dual ? 2 * step_ : dual > imbalance * primal ? step_ / 2 : step_;
        const double step = std::clamp(wanted, 1 / widest_step, widest_step);
        dual_ *= step_ / step;
        step_ = step;
    }

    const SymmetricSpace& space_;
    bool definite_;
    Matrix boxed_;
    Matrix dual_;
    Matrix leading_vectors_;
    double step_ = 1;
    Index iterations_ = 0;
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
    Index relabellings = 0;
    while (!converged && std::ssize(history) < options.max_iterations) {
        const double membership_residual = membership.iterate(penalties.link * precision.definite(), count);
        // Labels reach the precision matrix only through the group penalty.
        if (penalties.grouping > 0 && relabellings < most_relabellings) {
            const Partition last = std::exchange(penalty.groups, membership.communities(penalty.groups, context.seed));
            if (last != penalty.groups) ++relabellings;
        }
        const double precision_residual = precision.iterate(penalty.groups, penalties.grouping);
        const Index last_count = count;
        if (!options.clusters) recount_communities(space, precision.sparse(), adjacency, count);
        history.push_back(std::max(membership_residual, precision_residual));
        converged = history.back() <= printed_tolerance && count == last_count;
    }
    const bool settled = relabellings < most_relabellings;
    if (settled) penalty.groups = membership.communities(penalty.groups, context.seed);
    // Step 6 leaves X out, so with these labels the iterations tend to the minimiser of this convex problem.
    PrecisionFit fit = fit_precision(correlation, penalty, nullptr, options, context);
    fit.history = std::move(history);
    fit.converged = fit.converged && converged;
    return {std::move(fit), std::move(penalty.groups), settled};
}

}  // namespace covey
