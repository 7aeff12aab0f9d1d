#include "association/association.hpp"

#include "core/large_matrix.hpp"
#include "core/work_counter.hpp"
#include "parallel/columns/products.hpp"
#include "parallel/tasks.hpp"

#include <cmath>

namespace covey {

GramAssociation::GramAssociation(Columns root, int threads) : diagonal_(squared_lengths_of(root, threads)) {
    root_ = std::move(root).with_squares(std::make_shared<const Vector>(diagonal_));
}

void GramAssociation::tile(Range rows, Range columns, MatrixRef out) const {
    tile_flops += 2 * root_.rows() * out.size();
    Matrix left;
    Matrix right;
    const MatrixView second = root_.view(columns, right);
    for (const Range part : pieces_of(root_.rows(), rows.size())) {
        out.middleRows(part.begin, part.size()).noalias() =
            root_.view({rows.begin + part.begin, rows.begin + part.end}, left).transpose() * second;
    }
}

void StoredAssociation::tile(Range rows, Range columns, MatrixRef out) const {
    out = values_.block(rows.begin, columns.begin, rows.size(), columns.size());
}

void gather_tile(const Association& association, std::span<const Index> rows, Range columns, MatrixRef out) {
    const Index count = std::ssize(rows);
    const auto run_end = [&](Index begin) {
        Index end = begin + 1;
        while (end < count && rows[end] == rows[end - 1] + 1) ++end;
        return end;
    };
    if (const Columns* root = association.gram_root(); root != nullptr && run_end(0) < count) {
        Matrix buffer;
        out.noalias() = root->gather(rows).transpose() * root->view(columns, buffer);
        return;
    }
    for (Index begin = 0, end = 0; begin < count; begin = end) {
        end = run_end(begin);
        association.tile({rows[begin], rows[end - 1] + 1}, columns, out.middleRows(begin, end - begin));
    }
}

Matrix dense(const Association& association, const Context& context) {
    if (association.stored() != nullptr) return *association.stored();
    if (const Columns* root = association.gram_root()) return column_products(*root, context);
    constexpr Index width = 128;  // still many blocks for the ranks
    const Index p = association.size();
    Matrix values = large_matrix(p, p);
    fill_columns(context, values, width, [&](Range columns) {
        association.tile({0, columns.end}, columns, values.block(0, columns.begin, columns.end, columns.size()));
    });
    const std::vector<Range> blocks = blocks_of(p, width);
    parallel_for(std::ssize(blocks), context.threads, [&](Index block) {
        for (Index row = blocks[block].begin; row < p; ++row) {
            for (Index column = blocks[block].begin; column < std::min(row, blocks[block].end); ++column) {
                values(row, column) = values(column, row);
            }
        }
    });
    return values;
}

Matrix to_correlation(Matrix covariance) {
    const Vector scale = covariance.diagonal().unaryExpr([](double v) { return inverse_or_zero(std::sqrt(v)); });
    for (Index column = 0; column < covariance.cols(); ++column) {
        covariance.col(column).array() *= scale.array() * scale[column];
    }
    return covariance;
}

}  // namespace covey
