#pragma once

#include "parallel/columns/columns.hpp"
#include "support/support.hpp"

namespace covey {

inline Columns as_shares(const Matrix& values, const Communicator& owners) {
    const auto fill = [&](Range piece, MatrixRef out) { out = values.middleCols(piece.begin, piece.size()); };
    return Columns(Shares<double>::filled(values.rows(), {owners, values.cols(), piece_width(values.rows())}, 1, fill));
}

inline Columns as_sparse(const Matrix& values, const Communicator& owners) {
    const Placement placement(owners, values.cols(), sparse_piece_width);
    const auto own = std::make_shared<SparseColumns>();
    for (const Index column : indices_in(placement.own())) {
        std::vector<std::pair<std::int32_t, double>> entries;
        for (std::int32_t row = 0; row < values.rows(); ++row) entries.emplace_back(row, values(row, column));
        own->push_back(SparseColumn::of_entries(std::move(entries)));
    }
    return {values.rows(), placement, reader_of(own, HeldColumns(placement.own())),
            (values.array() != 0).cast<double>().mean()};
}

/// Dense and sparse, each whole on every rank and shared out among those of the test run.
inline std::vector<Columns> held_in_every_way(const Matrix& values) {
    const Communicator owners = world_context().comm;
    return {Columns(values), as_shares(values, owners), as_sparse(values, {}), as_sparse(values, owners)};
}

}  // namespace covey
