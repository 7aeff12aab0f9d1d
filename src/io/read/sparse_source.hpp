#pragma once

#include "io/read/source.hpp"
#include "parallel/columns/sparse_column.hpp"

#include <vector>

namespace covey {

/// A matrix in compressed rows. Compressed columns are read as the compressed rows of a column-major array.
class SparseSource : public ArraySource {
public:
    /// Narrows the matrix to the stored columns that are marked. Call it before reading.
    void keep_columns(const std::vector<bool>& kept);

    [[nodiscard]] Index entry_count() { return row_starts().back(); }

    /// The variables in these stored rows, as far as they lie there, without their zeros; nothing if a cell is not
    /// finite.
    std::optional<SparseColumns> read_variables(Range stored);

protected:
    using ArraySource::ArraySource;

    /// `set_dimensions` for a matrix of this many rows and columns as its user sees it.
    void set_shape(Index row_count, Index column_count, bool by_columns, bool variables_in_rows);

    /// Where each stored row starts among the entries, and where the last one ends.
    virtual const std::vector<Index>& row_starts() = 0;
    virtual void read_entries(Range entries, double* values, Index* positions) = 0;

    /// Throws `InputError` unless these can be the starts of the rows among so many entries.
    void check_starts(const std::vector<Index>& starts, Index entries) const;

private:
    /// Calls `visit(row, column, value)` in the stored order.
    template <class Visit>
    void visit_entries(Range stored_rows, const Visit& visit);

    void read_rows(Range stored_rows, double* out) final;

    Index stored_columns_ = 0;
    /// For each stored column its place, or -1. Empty if all are kept.
    std::vector<Index> places_;
};

/// This rank's variables; nothing if a cell of any is not finite. Each rank reads one stretch of the file. Collective.
std::optional<SparseColumns> read_sparse_share(SparseSource& source, const Placement& placement);

}  // namespace covey
