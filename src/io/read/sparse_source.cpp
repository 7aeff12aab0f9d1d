#include "io/read/sparse_source.hpp"

#include <covey/core/error.hpp>

#include <algorithm>
#include <cmath>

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

template <class Visit>
void SparseSource::visit_entries(Range stored_rows, const Visit& visit) {
    constexpr Index entries_at_once = Index{1} << 20;
    const std::vector<Index>& starts = row_starts();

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
            if (place >= 0) visit(row, place, values[entry]);
        }
    }
}

// Repeated entries add up, as in SciPy.
void SparseSource::read_rows(Range stored_rows, double* out) {
    std::fill_n(out, stored_rows.size() * columns, 0.0);
    visit_entries(stored_rows, [&](Index row, Index column, double value) {
        out[(row - stored_rows.begin) * columns + column] += value;
    });
}

std::optional<SparseColumns> SparseSource::read_variables(const std::vector<Index>& chosen) {
    if (chosen.empty()) return SparseColumns();
    std::vector<Index> place_of(variable_count(), -1);
    for (Index place = 0; place < std::ssize(chosen); ++place) place_of[chosen[place]] = place;
    const auto visit_chosen = [&](const auto& visit) {
        const Range stored = stores_samples_in_rows ? Range{0, rows} : Range{chosen.front(), chosen.back() + 1};
        visit_entries(stored, [&](Index row, Index column, double value) {
            if (const Index place = place_of[stores_samples_in_rows ? column : row]; place >= 0)
                visit(place, static_cast<std::int32_t>(stores_samples_in_rows ? row : column), value);
        });
    };
    std::vector<Index> counts(chosen.size());
    bool is_finite = true;
    visit_chosen([&](Index place, std::int32_t, double value) {
        ++counts[place];
        is_finite = is_finite && std::isfinite(value);
    });
    if (!is_finite) return std::nullopt;
    std::vector<std::vector<std::pair<std::int32_t, double>>> entries(chosen.size());
    for (std::size_t place = 0; place < chosen.size(); ++place) entries[place].reserve(counts[place]);
    visit_chosen([&](Index place, std::int32_t sample, double value) { entries[place].emplace_back(sample, value); });
    SparseColumns variables;
    for (auto& cells : entries) variables.push_back(SparseColumn::of_entries(std::move(cells)));
    return variables;
}

}  // namespace covey
