#include "parallel/columns/placement.hpp"

#include <utility>

namespace covey {
namespace {

std::vector<Range> pieces_of_rank(const std::vector<Range>& pieces, int rank, int ranks) {
    const Range share = even_share(std::ssize(pieces), rank, ranks);
    return {pieces.begin() + share.begin, pieces.begin() + share.end};
}

}  // namespace

std::vector<Index> indices_in(Range range) {
    std::vector<Index> positions(range.size());
    std::iota(positions.begin(), positions.end(), range.begin);
    return positions;
}

std::vector<Range> pieces_of(Index rows, Index columns) {
    constexpr Index widest = 256;  // enough for a matrix product to reach its speed
    constexpr Index narrowest = 16;
    constexpr Index most_cells = Index{1} << 22;
    Index width = widest;
    while (width > narrowest && width * rows > most_cells) width /= 2;
    return blocks_of(columns, width);
}

std::vector<Range> own_pieces(const std::vector<Range>& pieces, const Communicator& comm) {
    return pieces_of_rank(pieces, comm.rank(), comm.size());
}

Placement::Placement(Owners owners, const std::vector<Run>& runs) : owners_(std::move(owners)) {
    std::vector<Index> held(owners_.comm().size());
    for (const auto& [holder, length] : runs) {
        if (length == 0) continue;
        if (holders_.empty() || holders_.back() != holder) {
            holders_.push_back(holder);
            places_.push_back(held[holder]);
            starts_.push_back(starts_.back());
        }
        starts_.back() += length;
        held[holder] += length;
    }
}

std::vector<Placement::Run> Placement::even_runs(const std::vector<Range>& pieces, int ranks) {
    std::vector<Run> runs;
    for (int rank = 0; rank < ranks; ++rank) {
        for (const Range piece : pieces_of_rank(pieces, rank, ranks)) runs.push_back({rank, piece.size()});
    }
    return runs;
}

std::vector<Index> Placement::own() const {
    std::vector<Index> columns;
    for (std::size_t run = 0; run < holders_.size(); ++run) {
        if (holders_[run] != owners_.comm().rank()) continue;
        for (Index column = starts_[run]; column < starts_[run + 1]; ++column) columns.push_back(column);
    }
    return columns;
}

Index Placement::run_of(Index column) const { return std::ranges::upper_bound(starts_, column) - starts_.begin() - 1; }

std::pair<int, Index> Placement::locate(Index column) const {
    const Index run = run_of(column);
    return {holders_[run], places_[run] + column - starts_[run]};
}

std::optional<Index> Placement::place_here(Range columns) const {
    if (columns.size() == 0) return 0;
    const Index run = run_of(columns.begin);
    if (holders_[run] != owners_.comm().rank() || columns.end > starts_[run + 1]) return std::nullopt;
    return places_[run] + columns.begin - starts_[run];
}

Index Share::all_columns() const {
    Index count = 0;
    for (const Placement::Run& run : runs) count += run.length;
    return count;
}

Matrix Share::gather(const Communicator& comm) && {
    Matrix own = std::move(values);
    if (comm.size() == 1) return own;
    Matrix whole(own.rows(), all_columns());
    for (Index column = 0, place = 0; const auto& [holder, length] : runs) {
        if (holder == comm.rank())
            whole.middleCols(column, length) = own.middleCols(std::exchange(place, place + length), length);
        comm.broadcast(std::as_writable_bytes(std::span(whole.data() + column * whole.rows(), length * whole.rows())),
                       holder);
        column += length;
    }
    return whole;
}

Fetch::Fetch(const Placement& placement, const Owners::Listing& listing, std::span<const Index> columns) {
    const Owners& owners = placement.owners();
    for (Index position = 0; position < std::ssize(columns); ++position) {
        const auto [holder, place] = placement.locate(columns[position]);
        Parcel& parcel = holder == owners.comm().rank() ? here : remote[holder];
        parcel.positions.push_back(position);
        parcel.places.push_back(place);
    }
    for (auto& [holder, parcel] : remote) parcel.bytes = owners.request(listing, holder, parcel.places);
}

}  // namespace covey
