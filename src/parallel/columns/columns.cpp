#include "parallel/columns/columns.hpp"

#include "parallel/columns/basis.hpp"

namespace covey {
namespace {

/// Parts of a list of columns that fit in a core's cache.
std::vector<Range> cached_parts(Index rows, std::size_t columns) {
    constexpr Index cached_cells = Index{1} << 17;
    return blocks_of(static_cast<Index>(columns), ceil_div(cached_cells, rows + 1));
}

/// Takes sparse columns to a list of their rows.
class RowChoice {
public:
    RowChoice(const std::vector<Index>& rows, Index old_count) : starts_(old_count + 1), new_rows_(rows.size()) {
        for (const Index row : rows) ++starts_[row + 1];
        std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
        std::vector<std::int32_t> next = starts_;
        for (std::int32_t place = 0; place < std::ssize(rows); ++place) new_rows_[next[rows[place]]++] = place;
    }

    void apply(SparseColumn& column) const {
        std::vector<std::pair<std::int32_t, double>> entries;
        entries.reserve(column.filled());
        for (Index i = 0; i < column.filled(); ++i) {
            const std::int32_t row = (*column.rows)[i];
            for (std::int32_t copy = starts_[row]; copy < starts_[row + 1]; ++copy)
                entries.emplace_back(new_rows_[copy], (*column.values)[i]);
        }
        SparseColumn chosen = SparseColumn::of_entries(std::move(entries));
        column.rows = std::move(chosen.rows);
        column.values = std::move(chosen.values);
    }

private:
    /// Old row r appears at new_rows_[starts_[r]] up to new_rows_[starts_[r + 1]].
    std::vector<std::int32_t> starts_;
    std::vector<std::int32_t> new_rows_;
};

}  // namespace

Columns::Columns(Shares<double> stored)
    : rows_(stored.rows()),
      placement_(stored.placement()),
      stored_(std::make_shared<Shares<double>>(std::move(stored))) {}

Columns::Columns(Index rows, Placement placement, Reader read)
    : rows_(rows), placement_(std::move(placement)), read_(std::make_shared<const Reader>(std::move(read))) {}

Columns::Columns(Index rows, Placement placement, SparseReader read, double density, std::shared_ptr<const Basis> basis)
    : rows_(rows),
      placement_(std::move(placement)),
      density_(density),
      basis_(std::move(basis)),
      read_sparse_(std::make_shared<const SparseReader>(std::move(read))) {}

void Columns::read(std::span<const Index> columns, MatrixRef out) const {
    if (stored_) return stored_->read(columns, out);
    for (const Range part : pieces_of(rows_, std::ssize(columns))) {
        const auto some = columns.subspan(part.begin, part.size());
        if (read_) {
            (*read_)(some, out.middleCols(part.begin, part.size()));
            continue;
        }
        for (Index position = part.begin; const SparseColumn& column : gather_sparse(some)) {
            out.col(position).setConstant(column.base);
            if (basis_) out.col(position).noalias() += basis_->matrix() * Vector(column.scale * column.trend);
            column.add_excess(1, out.col(position++));
        }
    }
}

Matrix Columns::gather(std::span<const Index> columns) const {
    Matrix gathered = large_matrix(rows_, std::ssize(columns));
    read(columns, gathered);
    return gathered;
}

MatrixView Columns::view(Range columns, Matrix& buffer) const {
    if (stored_) return stored_->view(columns);
    buffer.resize(rows_, columns.size());
    read(indices_in(columns), buffer);
    return buffer;
}

void Columns::for_each(std::span<const Index> columns, const Visitor& visit) const {
    if (stored_) {
        for (Index position = 0; position < std::ssize(columns); ++position)
            visit(position, Eigen::Map<const Vector>((*stored_)[columns[position]], rows_));
        return;
    }
    Matrix buffer;
    for (const Range part : cached_parts(rows_, columns.size())) {
        buffer.resize(rows_, part.size());
        read(columns.subspan(part.begin, part.size()), buffer);
        for (Index i = 0; i < part.size(); ++i) visit(part.begin + i, buffer.col(i));
    }
}

Columns Columns::with_rows(std::vector<Index> rows) const {
    const Index count = std::ssize(rows);
    if (count == rows_ && rows == indices(count)) return *this;
    if (is_sparse()) {
        return {count, placement_,
                [from = *this, choice = RowChoice(rows, rows_)](std::span<const Index> chosen) {
                    SparseColumns columns = from.gather_sparse(chosen);
                    for (SparseColumn& column : columns) choice.apply(column);
                    return columns;
                },
                density_, basis_ ? basis_->with_rows(rows) : nullptr};
    }
    return {count, placement_, [from = *this, rows = std::move(rows)](std::span<const Index> chosen, MatrixRef out) {
                from.for_each(chosen, [&](Index position, const Eigen::Ref<const Vector>& column) {
                    std::ranges::transform(rows, out.col(position).data(), [&](Index row) { return column[row]; });
                });
            }};
}

Columns Columns::changed(std::function<void(Index, Eigen::Ref<Vector>)> change) const {
    return {rows_, placement_,
            [from = *this, change = std::move(change)](std::span<const Index> chosen, MatrixRef out) {
                // Sums follow the alignment, which must not depend on a column's place in `out`.
                Vector cells(from.rows());
                for (Index i = 0; i < out.cols(); ++i) {
                    from.read(chosen.subspan(i, 1), cells);
                    change(chosen[i], cells);
                    out.col(i) = cells;
                }
            }};
}

Columns Columns::shifted(Vector origins, Vector means, Vector scales) const {
    const bool only_scales = origins.size() + means.size() == 0 && scales.size() > 0;
    const auto squares =
        squares_ && only_scales ? std::make_shared<const Vector>(squares_->cwiseProduct(scales.cwiseAbs2())) : nullptr;
    const auto steps_of = [steps = std::make_shared<const std::array<Vector, 3>>(
                               std::array{std::move(origins), std::move(means), std::move(scales)})](Index column) {
        const auto step = [&](int i, double idle) { return (*steps)[i].size() > 0 ? (*steps)[i][column] : idle; };
        return std::array{step(0, 0), step(1, 0), step(2, 1)};
    };
    if (is_sparse()) {
        return read_by([from = *this, steps_of](std::span<const Index> chosen) {
                   SparseColumns columns = from.gather_sparse(chosen);
                   for (std::size_t i = 0; i < columns.size(); ++i) {
                       const auto [origin, mean, scale] = steps_of(chosen[i]);
                       columns[i].base = ((columns[i].base - origin) - mean) * scale;
                       columns[i].scale *= scale;
                   }
                   return columns;
               })
            .with_squares(squares);
    }
    const auto read = [from = *this, steps_of](std::span<const Index> chosen, MatrixRef out) {
        if (!from.stored_) from.read(chosen, out);
        for (Index i = 0; i < out.cols(); ++i) {
            const auto [origin, mean, scale] = steps_of(chosen[i]);
            const double* cells = from.stored_ ? (*from.stored_)[chosen[i]] : out.col(i).data();
            out.col(i) = ((Eigen::Map<const Eigen::ArrayXd>(cells, out.rows()) - origin) - mean) * scale;
        }
    };
    return Columns(rows_, placement_, read).with_squares(squares);
}

Columns Columns::less(std::shared_ptr<const Basis> basis, Matrix coefficients) const {
    const auto trends = std::make_shared<const Matrix>(std::move(coefficients));
    if (!is_sparse() || basis_) {
        return {rows_, placement_, [from = *this, basis, trends](std::span<const Index> chosen, MatrixRef out) {
                    from.read(chosen, out);
                    for (Index i = 0; i < out.cols(); ++i)
                        out.col(i).noalias() -= basis->matrix() * trends->col(chosen[i]);
                }};
    }
    const auto read = [from = *this, trends](std::span<const Index> chosen) {
        SparseColumns columns = from.gather_sparse(chosen);
        for (std::size_t i = 0; SparseColumn & column : columns)
            column.trend = trends->col(chosen[i++]) * (column.scale == 0 ? 0 : -1 / column.scale);
        return columns;
    };
    return {rows_, placement_, read, density_, std::move(basis)};
}

Columns Columns::with_squares(std::shared_ptr<const Vector> squares) && {
    squares_ = std::move(squares);
    return std::move(*this);
}

}  // namespace covey
