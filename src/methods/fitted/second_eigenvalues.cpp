#include "methods/fitted/second_eigenvalues.hpp"

#include "core/cells.hpp"
#include "core/random.hpp"
#include "kernels/dense.hpp"
#include "parallel/columns/sweep.hpp"
#include "parallel/tasks.hpp"

namespace covey {
namespace {

double second_of(Matrix symmetric) {
    return symmetric.cols() < 2 ? 0 : std::max(0.0, symmetric_eigenvalues(std::move(symmetric))[1]);
}

/// `times(v)` is the matrix times v.
double second_by_lanczos(const SignedCluster& cluster, const std::function<Vector(const Vector&)>& times) {
    constexpr Index most_steps = 20;
    Matrix basis(cluster.size(), most_steps);
    Matrix reduced = Matrix::Zero(most_steps, most_steps);
    Vector next = Random(0, "second eigenvalue").normal_matrix(cluster.size(), 1);
    Index steps = 0;
    for (; steps < std::min(most_steps, cluster.size()) && next.norm() > 1e-7; ++steps) {
        basis.col(steps) = next.normalized();
        const auto known = basis.leftCols(steps + 1);
        next = times(basis.col(steps));
        reduced.col(steps).head(steps + 1) = known.transpose() * next;
        next -= known * reduced.col(steps).head(steps + 1);
        next -= known * (known.transpose() * next);
    }
    return second_of(reduced.topLeftCorner(steps, steps));
}

}  // namespace

Vector second_eigenvalues(const Columns& standardised, const std::vector<SignedCluster>& clusters,
                          const Context& context) {
    constexpr Index most_exact_members = 64;
    constexpr Index most_gathered_cells = 1 << 21;
    // A cluster that no thread should hold stays with its owners, and all ranks work on it.
    const auto is_vast = [&](const SignedCluster& cluster) {
        return cluster.size() > most_exact_members && cluster.size() * standardised.rows() > most_gathered_cells;
    };
    const auto is_gathered = [&](Index k) { return clusters[k].size() > 1 && !is_vast(clusters[k]); };
    const auto solve = [&](Index k, const Columns& at_hand) {
        const SignedCluster& cluster = clusters[k];
        if (!is_gathered(k)) return missing_value;
        if (cluster.size() <= most_exact_members)
            return second_of(Multiplier(at_hand, cluster.members)(cluster.members));
        const Matrix members = at_hand.gather(cluster.members);
        return second_by_lanczos(
            cluster, [&](const Vector& weights) -> Vector { return members.transpose() * (members * weights); });
    };
    const Index count = std::ssize(clusters);
    std::vector<double> values = per_item<double>(
        standardised, context, count, 1 + count / 256,
        [&](Index k) { return is_gathered(k) ? clusters[k].members : std::vector<Index>(); }, solve);
    for (Index k = 0; k < count; ++k) {
        if (!is_vast(clusters[k])) continue;
        const Columns members = standardised.with_columns(clusters[k].members, context.threads);
        values[k] = second_by_lanczos(clusters[k], [&](const Vector& weights) -> Vector {
            return products_with(members, combinations_of(members, weights.transpose(), context), context).transpose();
        });
    }
    return Vector::Map(values.data(), count);
}

}  // namespace covey
