#include "methods/modules/whitening.hpp"

#include "core/random.hpp"
#include "solvers/gram_spectrum.hpp"

namespace covey {
namespace {

/// Row r, with a random sign, is added to row r modulo `height`.
Columns folded(const Columns& columns, Index height, std::uint64_t seed) {
    Random random(seed, "folding");
    Vector signs(columns.rows());
    for (double& sign : signs) sign = random.sign();
    const auto fold = [signs, height](const Eigen::Ref<const Vector>& column, Eigen::Ref<Vector> out) {
        out.setZero();
        for (const Range layer : blocks_of(column.size(), height))
            out.head(layer.size()) += column.cwiseProduct(signs).segment(layer.begin, layer.size());
    };
    Vector ones(height);
    fold(Vector::Ones(columns.rows()), ones);
    return {height, columns.cols(), columns.owners(), [=](std::span<const Index> chosen, MatrixRef out) {
                if (!columns.is_sparse())
                    return columns.for_each(chosen, [&](Index i, const auto& column) { fold(column, out.col(i)); });
                for (Index i = 0; const SparseColumn& column : columns.gather_sparse(chosen)) {
                    auto sum = out.col(i++);
                    sum = column.base * ones;
                    for (Index entry = 0; const std::int32_t row : *column.rows)
                        sum[row % static_cast<std::int32_t>(height)] +=
                            signs[row] * column.scale * (*column.values)[entry++];
                }
            }};
}

}  // namespace

Whitened whiten(const Columns& centred, const Context& context) {
    const bool is_large = std::min(centred.rows(), centred.cols()) > largest_solved_order;
    const Columns rows = is_large ? folded(centred, largest_solved_order, context.seed) : centred;
    const Vector lengths = squared_lengths_of(rows, context.threads).cwiseSqrt();
    const GramSpectrum spectrum(rows.scaled((lengths.array() > 0).select(lengths.cwiseInverse(), 0)), context);
    const Index rank = std::max<Index>(1, (spectrum.values().array() > 0).count());
    const Eigen::ArrayXd values = spectrum.values().head(rank);
    // The correlations have a trace of p.
    const Eigen::ArrayXd weights = values / (values + static_cast<double>(centred.cols()) / static_cast<double>(rank));
    const Vector roots = weights.sqrt();
    const Columns coordinates = spectrum.coordinates(rank);
    const auto weigh = [&](std::span<const Index> chosen, MatrixRef out) {
        out = roots.asDiagonal() * coordinates.gather(chosen);
        for (Index i = 0; i < out.cols(); ++i) {
            // A variable that is constant in these samples has only rounding for a direction.
            if (lengths[chosen[i]] == 0) out.col(i).setZero();
            out.col(i).normalize();
        }
    };
    return {RoundedShares(Columns(rank, centred.cols(), centred.owners(), weigh), context.threads),
            values[0] > 0 ? weights.sum() * weights.sum() / weights.square().sum() : 1};
}

}  // namespace covey
