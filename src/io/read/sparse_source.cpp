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

std::optional<SparseColumns> SparseSource::read_variables(Range stored) {
    const Range chosen = stores_samples_in_rows ? Range{0, variable_count()} : stored;
    const auto visit_chosen = [&](const auto& visit) {
        visit_entries(stored, [&](Index row, Index column, double value) {
            visit((stores_samples_in_rows ? column : row) - chosen.begin,
                  static_cast<std::int32_t>(stores_samples_in_rows ? row : column), value);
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
    for (Index place = 0; place < chosen.size(); ++place) entries[place].reserve(counts[place]);
    visit_chosen([&](Index place, std::int32_t sample, double value) { entries[place].emplace_back(sample, value); });
    SparseColumns variables;
    for (auto& cells : entries) variables.push_back(SparseColumn::of_entries(std::move(cells)));
    return variables;
}

std::optional<SparseColumns> read_sparse_share(SparseSource& source, const Placement& placement) {
    const Communicator& comm = placement.owners();
    const bool by_sample = source.stores_samples_in_rows;
    std::optional<SparseColumns> read;
    comm.agree([&] {
        read = source.read_variables(by_sample ? even_share(source.rows, comm.rank(), comm.size()) : placement.own());
    });
    if (comm.any(!read) || !read) return std::nullopt;
    if (!by_sample || comm.size() == 1) return read;

    // Each rank has some samples of every variable, and sends them to its owner.
    constexpr Index round_entries = Index{1} << 19;
    const Index rounds = comm.max(1 + source.entry_count() / comm.size() / round_entries);
    SparseColumns own;
    for (Index round = 0; round < rounds; ++round) {
        const auto part_of = [&](int rank) { return even_share(placement.of(rank).size(), round, rounds); };
        std::vector<std::string> parcels;
        for (int rank = 0; rank < comm.size(); ++rank) {
            const auto first = std::make_move_iterator(read->begin() + placement.of(rank).begin);
            parcels.push_back(pack_sparse({first + part_of(rank).begin, first + part_of(rank).end}));
        }
        std::vector<std::vector<std::pair<std::int32_t, double>>> entries(part_of(comm.rank()).size());
        SparseColumns stretches(entries.size());
        for (const std::string& parcel : comm.all_to_all(std::move(parcels))) {
            unpack_sparse(parcel, stretches);
            for (std::size_t i = 0; i < entries.size(); ++i) {
                for (Index k = 0; k < stretches[i].filled(); ++k)
                    entries[i].emplace_back((*stretches[i].rows)[k], (*stretches[i].values)[k]);
            }
        }
        for (auto& cells : entries) own.push_back(SparseColumn::of_entries(std::move(cells)));
    }
    return own;
}

}  // namespace covey
