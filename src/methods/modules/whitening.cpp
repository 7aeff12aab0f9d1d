#include "methods/modules/whitening.hpp"

#include "core/random.hpp"
#include "methods/factor/rules.hpp"
#include "parallel/columns/basis.hpp"
#include "solvers/gram_spectrum.hpp"

#include <cmath>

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
    const Basis* basis = columns.basis();
    Matrix terms(height, basis != nullptr ? basis->size() : 0);
    for (Index term = 0; term < terms.cols(); ++term)
        fold(basis->matrix() * Vector::Unit(terms.cols(), term), terms.col(term));
    return {height, columns.placement(), [=](std::span<const Index> chosen, MatrixRef out) {
                if (!columns.is_sparse())
                    return columns.for_each(chosen, [&](Index i, const auto& column) { fold(column, out.col(i)); });
                for (Index i = 0; const SparseColumn& column : columns.gather_sparse(chosen)) {
                    auto sum = out.col(i++);
                    sum = column.base * ones + column.scale * Vector(terms * column.trend);
                    for (Index entry = 0; const std::int32_t row : *column.rows)
                        sum[row % static_cast<std::int32_t>(height)] +=
                            signs[row] * column.scale * (*column.values)[entry++];
                }
            }};
}

Index signal_count(const GramSpectrum& spectrum, Index rank) {
    const double aspect = static_cast<double>(spectrum.size()) / static_cast<double>(rank);
    return (spectrum.values().array() > std::pow(1 + std::sqrt(aspect), 2)).count();
}

/// Twice the variables that follow the signal less than the median variable of noise would. 0 unless they are enough to
/// raise all eigenvalues alike, and a minority: a majority is itself what chance looks like.
double unrelated_minority(const GramSpectrum& spectrum, Index rank, const Context& context) {
    const auto p = static_cast<double>(spectrum.size());
    const auto n = static_cast<double>(rank);
    const Index signal = signal_count(spectrum, rank);
    if (signal == 0 || p <= 2 * n) return 0;
    const double median_share = (static_cast<double>(signal) - 2.0 / 3) / (n - 4.0 / 3);  // of a beta distribution
    const Vector shares = spectrum.weighted_squares(spectrum.values().head(signal), context);
    const double unrelated = 2 * static_cast<double>((shares.array() > 0 && shares.array() < median_share).count());
    return unrelated > n && 2 * unrelated < p ? unrelated : 0;
}

}  // namespace

Whitened whiten(const Columns& centred, const Context& context) {
    const bool is_large = std::min(centred.rows(), centred.cols()) > largest_solved_order;
    const Columns rows = is_large ? folded(centred, largest_solved_order, context.seed) : centred;
    const Vector lengths = squared_lengths_of(rows, context.threads).cwiseSqrt();
    const GramSpectrum spectrum(rows.scaled((lengths.array() > 0).select(lengths.cwiseInverse(), 0)), context);
    const Index rank = std::max<Index>(1, (spectrum.values().array() > 0).count());
    const Eigen::ArrayXd values = spectrum.values().head(rank);
    const double unrelated = unrelated_minority(spectrum, rank, context);
    const Eigen::ArrayXd own = (values - unrelated / static_cast<double>(rank)).max(0);
    // The correlations have a trace of p.
    const double total = static_cast<double>(centred.cols()) - unrelated;
    // Whitening raises the weak directions, and should do so less where they are mostly noise.
    const double signal = std::max(own.head(std::min(rank, signal_count(spectrum, rows.rows()))).sum(), 1e-9);
    const double ridge = std::clamp((total - signal) / signal, 1.0, rules::largest_ridge);
    const Eigen::ArrayXd ridged = own + ridge * total / static_cast<double>(rank);
    const Eigen::ArrayXd weights = own / ridged;
    const Vector roots = (values / ridged).sqrt();
    const Columns coordinates = spectrum.coordinates(rank);
    const auto weigh = [&](std::span<const Index> chosen, MatrixRef out) {
        out = roots.asDiagonal() * coordinates.gather(chosen);
        for (Index i = 0; i < out.cols(); ++i) {
            // A variable that is constant in these samples has only rounding for a direction.
            if (lengths[chosen[i]] == 0) out.col(i).setZero();
            out.col(i).normalize();
        }
    };
    return {RoundedShares(Columns(rank, coordinates.placement(), weigh), context.threads),
            values[0] > 0 ? weights.sum() * weights.sum() / weights.square().sum() : 1, unrelated};
}

}  // namespace covey
