#include "parallel/columns/placement.hpp"

#include "core/plain_bytes.hpp"
#include "parallel/tasks.hpp"

#include <cmath>
#include <stdexcept>
#include <utility>

namespace covey {

std::vector<Index> indices_in(Range range) {
    std::vector<Index> positions(range.size());
    std::iota(positions.begin(), positions.end(), range.begin);
    return positions;
}

Index piece_width(Index rows) {
    constexpr Index widest = 256;  // enough for a matrix product to reach its speed
    constexpr Index narrowest = 16;
    constexpr Index most_cells = Index{1} << 22;
    Index width = widest;
    while (width > narrowest && width * rows > most_cells) width /= 2;
    return width;
}

Placement::Placement(Communicator owners, Index columns, Index width) : owners_(std::move(owners)), width_(width) {
    for (int rank = 0; rank < owners_.size(); ++rank)
        starts_.push_back(std::min(columns, width * even_share(ceil_div(columns, width), rank, owners_.size()).end));
}

Placement::Placement(Communicator owners, const std::vector<Index>& counts) : owners_(std::move(owners)) {
    std::partial_sum(counts.begin(), counts.end(), std::back_inserter(starts_));
}

std::vector<Range> Placement::own_pieces(Index widest) const {
    std::vector<Range> pieces = blocks_of(own().size(), std::min(widest, width_));
    for (Range& piece : pieces) piece = {own().begin + piece.begin, own().begin + piece.end};
    return pieces;
}

std::vector<Range> Placement::byte_parts(std::size_t column_bytes) const {
    const auto length = static_cast<Index>(column_bytes);
    std::vector<Range> parts;
    for (int rank = 0; rank < owners_.size(); ++rank) parts.push_back({of(rank).begin * length, of(rank).end * length});
    return parts;
}

std::vector<Range> Placement::parts_of(std::span<const Index> columns) const {
    const auto before = [&](Index column) { return std::ranges::lower_bound(columns, column) - columns.begin(); };
    std::vector<Range> parts;
    for (int rank = 0; rank < owners_.size(); ++rank) parts.push_back({before(of(rank).begin), before(of(rank).end)});
    return parts;
}

std::vector<Share::Run> runs_of(const Placement& placement) {
    std::vector<Share::Run> runs;
    for (int rank = 0; rank < placement.owners().size(); ++rank) runs.push_back({rank, placement.of(rank).size()});
    return runs;
}

HeldColumns::HeldColumns(std::vector<Index> columns) {
    if (!std::ranges::is_sorted(columns)) std::ranges::sort(columns);
    columns.erase(std::unique(columns.begin(), columns.end()), columns.end());
    list_ = std::make_shared<const std::vector<Index>>(std::move(columns));
}

Index HeldColumns::place_in_list(Index column) const {
    if (list_) {
        const auto place = std::ranges::lower_bound(*list_, column);
        if (place != list_->end() && *place == column) return place - list_->begin();
    }
    throw std::logic_error("a column of another rank was read without being fetched");
}

void exchange_columns(const Placement& placement, const std::vector<Index>& wanted, double column_bytes, int threads,
                      const std::function<std::string(std::span<const Index>)>& pack,
                      const std::function<void(Range, std::string_view)>& unpack) {
    constexpr double round_bytes = 4e6;
    const Communicator& comm = placement.owners();
    const std::vector<Range> parts = placement.parts_of(wanted);
    std::vector<std::string> requests;
    for (const Range part : parts)
        requests.emplace_back(bytes_of(wanted).substr(part.begin * sizeof(Index), part.size() * sizeof(Index)));
    std::vector<std::vector<Index>> asked;
    std::size_t all_asked = 0;
    for (const std::string& request : comm.all_to_all(std::move(requests))) {
        append_bytes(request, asked.emplace_back());
        all_asked += asked.back().size();
    }
    const auto most = static_cast<double>(std::max(all_asked, wanted.size()));
    const Index rounds = comm.max(static_cast<Index>(std::ceil(most * column_bytes / round_bytes)));
    for (Index round = 0; round < rounds; ++round) {
        std::vector<std::string> parcels(comm.size());
        comm.agree([&] {
            parallel_for(comm.size(), threads, [&](Index rank) {
                const Range some = even_share(std::ssize(asked[rank]), round, rounds);
                if (some.size() > 0) parcels[rank] = pack(std::span(asked[rank]).subspan(some.begin, some.size()));
            });
        });
        parcels = comm.all_to_all(std::move(parcels));
        for (int rank = 0; rank < comm.size(); ++rank) {
            const Range some = even_share(parts[rank].size(), round, rounds);
            if (some.size() > 0) unpack({parts[rank].begin + some.begin, parts[rank].begin + some.end}, parcels[rank]);
        }
    }
}

}  // namespace covey
