#include "association/ranked_columns.hpp"

#include "association/ranks.hpp"
#include "parallel/columns/passes.hpp"

#include <limits>

namespace covey {
namespace {

template <class Rank>
Columns ranked_dense(const Columns& columns, Vector scores, int threads) {
    using Ranks = Shares<Rank>;
    const auto rank = [&](Range piece, Eigen::Ref<typename Ranks::Values> out) {
        columns.for_each(indices_in(piece), [&](Index i, const Eigen::Ref<const Vector>& column) {
            std::ranges::transform(doubled_ranks(column), &out(0, i), [](Index r) { return static_cast<Rank>(r); });
        });
    };
    Ranks ranks = Ranks::filled(columns.rows(), columns.placement(), threads, rank);
    return {columns.rows(), columns.placement(),
            [ranks = std::move(ranks), scores = std::move(scores)](std::span<const Index> chosen, MatrixRef out) {
                for (Index i = 0; i < out.cols(); ++i)
                    std::transform(ranks[chosen[i]], ranks[chosen[i]] + out.rows(), out.col(i).data(),
                                   [table = scores.data()](Rank doubled) { return table[doubled]; });
            }};
}

SparseColumn with_scores(SparseColumn column, Index rows, const Vector& scores) {
    const Vector excesses = column.scale * column.stored();
    const Index zeros = rows - column.filled();
    const Index below = (excesses.array() < 0).count();
    const Index tied = zeros + (excesses.array() == 0).count();
    column.base = tied > 0 ? scores[2 * below + tied - 1] : 0;
    column.scale = 1;
    const std::vector<Index> ranks = doubled_ranks(excesses);
    std::vector<double> values(ranks.size());
    for (Index i = 0; i < excesses.size(); ++i)
        values[i] = excesses[i] == 0 ? 0 : scores[ranks[i] + (excesses[i] > 0 ? 2 * zeros : 0)] - column.base;
    column.values = std::make_shared<const std::vector<double>>(std::move(values));
    return column;
}

Columns ranked_sparse(const Columns& columns, const Vector& scores, int threads) {
    const auto read = [&](std::span<const Index> chosen) {
        SparseColumns found = columns.gather_sparse(chosen);
        for (SparseColumn& column : found) column = with_scores(std::move(column), columns.rows(), scores);
        return found;
    };
    return stored(columns.read_by(read), {.threads = threads});
}

}  // namespace

Columns ranked_columns(const Columns& columns, Measure measure, int threads) {
    Vector scores = rank_scores(columns.rows(), measure);
    if (columns.is_sparse() && columns.basis() == nullptr) return ranked_sparse(columns, scores, threads);
    if (scores.size() <= std::numeric_limits<std::uint16_t>::max())
        return ranked_dense<std::uint16_t>(columns, std::move(scores), threads);
    return ranked_dense<std::int32_t>(columns, std::move(scores), threads);
}

}  // namespace covey
