#pragma once

#include "parallel/columns/columns.hpp"
#include "support/support.hpp"

namespace covey {

inline Shares<double> as_shares(const Matrix& values, const Owners& owners) {
    return Shares<double>::filled(values.rows(), values.cols(), owners, 1, [&](Range piece, MatrixRef out) {
        out = values.middleCols(piece.begin, piece.size());
    });
}

inline Columns as_sparse(const Matrix& values, const Owners& owners) {
    const Placement placement = Placement::even(owners, sparse_pieces_of(values.cols()));
    const auto own = std::make_shared<SparseColumns>();
    for (const Index column : placement.own()) {
        std::vector<std::pair<std::int32_t, double>> entries;
        for (std::int32_t row = 0; row < values.rows(); ++row) entries.emplace_back(row, values(row, column));
        own->push_back(SparseColumn::of_entries(std::move(entries)));
    }
    return {values.rows(), values.cols(), owners, publish_sparse(own, placement),
            (values.array() != 0).cast<double>().mean()};
}

/// Dense and sparse, each whole on every rank and shared out among those of the test run.
inline std::vector<Columns> held_in_every_way(const Matrix& values) {
    const Owners owners = Owners::among(world_context().comm);
    return {Columns(values), Columns(as_shares(values, owners)), as_sparse(values, Owners()),
            as_sparse(values, owners)};
}

}  // namespace covey
