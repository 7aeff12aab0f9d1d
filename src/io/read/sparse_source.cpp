#include "io/read/sparse_source.hpp"

#include <covey/core/error.hpp>

#include <algorithm>

namespace covey {

void SparseSource::set_shape(Index row_count, Index column_count, bool by_columns, bool variables_in_rows) {
    if (by_columns) std::swap(row_count, column_count);
    set_dimensions({row_count, column_count}, by_columns, variables_in_rows);
    stored_columns_ = columns;
}

void SparseSource::keep_columns(const std::vector<bool>& kept) {
    columns = 0;
    for (const bool keep : kept) places_.push_back(keep ? columns++ : -1);
}

void SparseSource::check_starts(const std::vector<Index>& starts, Index entries) const {
    if (std::ssize(starts) == rows + 1 && starts.front() == 0 && std::ranges::is_sorted(starts) &&
        starts.back() <= entries) {
        return;
    }
    throw InputError(description.name +
                     ": the sparse matrix has entries that do not fit its shape; save the file again");
}

void SparseSource::read_rows(Range stored_rows, double* out) {
    constexpr Index entries_at_once = Index{1} << 20;
    const std::vector<Index>& starts = row_starts();
    std::fill_n(out, stored_rows.size() * columns, 0.0);
    Index row = stored_rows.begin;
    const Index end = starts[stored_rows.end];
    for (Index first = starts[row]; first < end; first += entries_at_once) {
        const Range entries{first, std::min(end, first + entries_at_once)};
        std::vector<double> values(entries.size());
        std::vector<Index> positions(entries.size());
        read_entries(entries, values.data(), positions.data());
        for (Index entry = 0; entry < entries.size(); ++entry) {
            while (starts[row + 1] <= first + entry) ++row;
            if (!Range{0, stored_columns_}.contains(positions[entry])) {
                throw InputError(description.name + ": an index points outside the sparse matrix; save the file again");
            }
            const Index place = places_.empty() ? positions[entry] : places_[positions[entry]];
            // Repeated entries add up, as in SciPy.
            if (place >= 0) out[(row - stored_rows.begin) * columns + place] += values[entry];
        }
    }
}

}  // namespace covey
