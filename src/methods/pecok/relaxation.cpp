#include "methods/pecok/relaxation.hpp"

#include "solvers/spectral_set.hpp"

#include <cmath>
#include <utility>

namespace covey {
namespace {

/// p x K, with 1 / size where a variable is in a cluster: multiplying by it averages over clusters.
Matrix cluster_averager(const Partition& partition) {
    const std::vector<Index> sizes = partition.sizes();
    Matrix averager = Matrix::Zero(partition.variable_count(), partition.cluster_count());
    for (Index a = 0; a < averager.rows(); ++a)
        averager(a, partition[a]) = 1 / static_cast<double>(sizes[partition[a]]);
    return averager;
}

/// u(a, l) >= 0: how much farther variable a is from the centre of cluster l than from its own, beyond the margin that
/// all variables have. Zero for its own cluster. These are the row sums that the multiplier must have in each block.
Matrix spare_margins(const SymmetricSpace& space, const Matrix& cost, const Partition& partition) {
    const Matrix averager = cluster_averager(partition);
    const Vector inverse_sizes = averager.colwise().maxCoeff();
    const Matrix means = space.multiply(cost, averager);
    const Vector centre_norms = means.cwiseProduct(averager).colwise().sum();
    const auto lead = [&](Index a, Index l) {
        const Index k = partition[a];
        return (centre_norms[l] - 2 * means(a, l)) - (centre_norms[k] - 2 * means(a, k));
    };
    const auto for_other_clusters = [&](const auto& visit) {
        for (Index l = 0; l < means.cols(); ++l) {
            for (Index a = 0; a < means.rows(); ++a) {
                if (l != partition[a]) visit(a, l, inverse_sizes[partition[a]] + inverse_sizes[l]);
            }
        }
    };
    double margin = std::numeric_limits<double>::infinity();
    for_other_clusters([&](Index a, Index l, double unit) { margin = std::min(margin, lead(a, l) / unit); });
    Matrix spare = Matrix::Zero(means.rows(), means.cols());
    for_other_clusters([&](Index a, Index l, double unit) {
        spare(a, l) = std::max(0.0, lead(a, l) - margin * unit) / (2 * inverse_sizes[l]);
    });
    return spare;
}

/// W + N for the multiplier N >= 0 of the constraint B >= 0: zero inside clusters, and of rank one between two.
Matrix cost_with_multiplier(const SymmetricSpace& space, const Matrix& cost, const Partition& partition) {
    Matrix spare = spare_margins(space, cost, partition);
    take_from_coordinator(space.comm(), spare);
    Matrix totals = Matrix::Zero(spare.cols(), spare.cols());
    for (Index a = 0; a < spare.rows(); ++a) totals.row(partition[a]) += spare.row(a);
    Matrix sum = cost;
    space.for_each([&](Index i, Index j, Index a, Index b) {
        const Index k = partition[a];
        const Index l = partition[b];
        const double total = (totals(k, l) + totals(l, k)) / 2;
        if (total > 0) sum(i, j) += spare(a, l) * spare(b, k) / total;
    });
    return sum;
}

}  // namespace

PecokRelaxation::PecokRelaxation(const SymmetricSpace& space, const Matrix& cost, std::optional<Index> clusters,
                                 Context context)
    : space_(space),
      cost_(cost),
      clusters_(clusters),
      constraints_{.row_sum = 1, .trace = clusters},
      context_(std::move(context)) {}

RelaxationFit PecokRelaxation::certify(const Partition& partition) const {
    const Stage stage(context_, "certificate");
    const KMeansResult best = polished(partition);
    Eigen::Vector3d figures(best.objective, bound_from(best.partition), std::sqrt(space_.sum(cost_.squaredNorm())));
    take_from_coordinator(context_.comm, figures);
    const bool certified = bound_is_met(figures[1], figures[0], figures[2]);
    return {best.partition,
            {.objective = figures[0],
             .sdp_bound = std::max(figures[0], figures[1]),
             .certified = certified,
             .converged = certified,
             .eigensolver = back_end()}};
}

RelaxationFit PecokRelaxation::solve(const Partition& start, const PecokOptions& options) const {
    constexpr Index largest_quick_order = 100;  // up to it, convergence takes a second or two
    constexpr Index rounding_starts = 4;        // few, since many iterates are rounded
    const std::vector<Index> sizes = start.sizes();
    const auto partnership = [&](Index a, Index b) {
        return start[a] == start[b] ? 1 / static_cast<double>(sizes[start[a]]) : 0;
    };
    const auto round = [&](const Matrix& factor) {
        const Index k = clusters_.value_or(std::clamp<Index>(std::lround(factor.squaredNorm()), 1, space_.order()));
        return polished(round_sdp(factor, k, {.starts = rounding_starts, .seed = context_.seed}));
    };
    const SdpOptions admm{
        .tolerance = options.tolerance,
        .max_iterations = options.max_iterations,
        .start = [&] { return space_.generate(partnership); },
        .incumbent = polished(start),
        .round = round,
        .stop_when_stalled = options.solver == PecokSolver::automatic && space_.order() > largest_quick_order};
    const SdpResult solved = solve_sdp(space_, cost_, constraints_, admm, context_);
    return {solved.incumbent.partition,
            {.objective = solved.incumbent.objective,
             .sdp_bound = std::max(solved.incumbent.objective, solved.bound),
             .certified = solved.certified,
             .converged = solved.converged,
             .iterations = solved.iterations,
             .eigensolver = back_end()}};
}

double PecokRelaxation::bound_from(const Partition& partition) const {
    const SpectralSet spectral(space_, constraints_);
    if (clusters_ && !space_.is_block_cyclic()) {
        const std::optional<double> bound = spectral.support_if_attained(cost_with_multiplier(space_, cost_, partition),
                                                                         cluster_averager(partition).cwiseSqrt());
        if (bound) return *bound;
    }
    return spectral.support(cost_with_multiplier(space_, cost_, partition));
}

KMeansResult PecokRelaxation::polished(const Partition& partition) const {
    std::vector<Index> labels = partition.labels();
    context_.comm.broadcast(std::as_writable_bytes(std::span(labels)));
    return polish_partition(space_, cost_, Partition(std::move(labels)));
}

Eigensolver PecokRelaxation::back_end() const {
    return space_.is_block_cyclic() ? Eigensolver::scalapack : Eigensolver::lapack;
}

}  // namespace covey
