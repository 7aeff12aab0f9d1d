#include "association/adjustment.hpp"

#include "association/ranks.hpp"

namespace covey {
namespace {

bool is_mostly_tied(Vector cells) {
    const auto middle = cells.begin() + cells.size() / 2;
    std::nth_element(cells.begin(), middle, cells.end());
    return 2 * (cells.array() == *middle).count() > cells.size();
}

/// Cells that were filled with their prediction are tied, whatever rounding left of them.
Vector residuals_to_rank(const Columns& adjusted, Index variable) {
    const Vector cells = adjusted.gather(std::array{variable});
    return (cells.array().abs() < 1e-12 * cells.norm()).select(0, cells);
}

}  // namespace

std::vector<Index> ranked_as_observed(const Columns& observed, const Columns& adjusted, const Design& design,
                                      int threads) {
    const Vector scores = rank_scores(observed.rows(), Measure::normal_scores);
    const auto left_in = [&](const Vector& cells) { return design.explained_share(scores(doubled_ranks(cells))); };
    const Matrix found = per_column(observed, 1, {.threads = threads}, [&](Range piece, MatrixRef out) {
        out.setOnes();
        const SparseColumns sparse = observed.is_sparse() ? observed.gather_sparse(indices_in(piece)) : SparseColumns();
        for (Index i = 0; i < piece.size(); ++i) {
            // The answer for a variable that is mostly one value is clear, and spares filling in a sparse one.
            if (!sparse.empty() && 2 * sparse[i].filled() < observed.rows()) continue;
            const std::array<Index, 1> variable{piece.begin + i};
            const Vector cells = observed.gather(variable);
            constexpr double rounding = 1e-12;
            if (!is_mostly_tied(cells) && left_in(adjusted.gather(variable)) < left_in(cells) - rounding) out(0, i) = 0;
        }
    });
    return {found.data(), found.data() + found.size()};
}

Columns in_ranked_form(const Columns& observed, const Columns& adjusted, std::vector<Index> as_observed) {
    const auto is_observed = [flags = std::make_shared<const std::vector<Index>>(std::move(as_observed))](Index a) {
        return (*flags)[a] == 1;
    };
    if (!observed.is_sparse()) {
        return {observed.rows(), observed.placement(), [=](std::span<const Index> chosen, MatrixRef out) {
                    for (Index i = 0; i < out.cols(); ++i) {
                        if (is_observed(chosen[i])) {
                            observed.read(chosen.subspan(i, 1), out.middleCols(i, 1));
                        } else {
                            out.col(i) = residuals_to_rank(adjusted, chosen[i]);
                        }
                    }
                }};
    }
    std::vector<std::int32_t> every_row(observed.rows());
    std::iota(every_row.begin(), every_row.end(), 0);
    const auto read = [=, rows = std::make_shared<const std::vector<std::int32_t>>(std::move(every_row))](
                          std::span<const Index> chosen) {
        SparseColumns columns = observed.gather_sparse(chosen);
        for (std::size_t i = 0; i < columns.size(); ++i) {
            if (is_observed(chosen[i])) continue;
            const Vector cells = residuals_to_rank(adjusted, chosen[i]);
            columns[i] = {rows, std::make_shared<const std::vector<double>>(cells.begin(), cells.end())};
        }
        return columns;
    };
    return {observed.rows(), observed.placement(), read, observed.density()};
}

}  // namespace covey
