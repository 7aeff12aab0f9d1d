#pragma once

#include "parallel/columns/owners.hpp"

#include <map>

namespace covey {

/// The positions in a range, as a list.
std::vector<Index> indices_in(Range range);

/// The columns that are read, multiplied and summed at a time. The grid ignores ranks and threads.
std::vector<Range> pieces_of(Index rows, Index columns);

/// This rank's run of the pieces.
std::vector<Range> own_pieces(const std::vector<Range>& pieces, const Communicator& comm);

/// Which rank holds which columns.
class Placement {
public:
    /// So many neighbouring columns on one rank.
    struct Run {
        int holder = 0;
        Index length = 0;
    };

    Placement(Owners owners, const std::vector<Run>& runs);

    /// Each of so many ranks holds its `own_pieces`.
    static std::vector<Run> even_runs(const std::vector<Range>& pieces, int ranks);
    static Placement even(const Owners& owners, const std::vector<Range>& pieces) {
        return {owners, even_runs(pieces, owners.comm().size())};
    }

    [[nodiscard]] const Owners& owners() const { return owners_; }
    [[nodiscard]] Index size() const { return starts_.back(); }
    /// The columns of this rank, ascending.
    [[nodiscard]] std::vector<Index> own() const;

    /// The holder of a column, and its place in that rank's share.
    [[nodiscard]] std::pair<int, Index> locate(Index column) const;
    /// The place of the first column, if this rank holds them all side by side.
    [[nodiscard]] std::optional<Index> place_here(Range columns) const;

private:
    [[nodiscard]] Index run_of(Index column) const;

    Owners owners_;
    std::vector<int> holders_;
    std::vector<Index> starts_{0};
    std::vector<Index> places_;
};

/// A rank's columns of a matrix, and where all of them are.
struct Share {
    Matrix values;
    std::vector<Placement::Run> runs;

    [[nodiscard]] Index all_columns() const;
    /// All the columns, on every rank. Collective.
    [[nodiscard]] Matrix gather(const Communicator& comm) &&;
};

/// Columns on their way from the ranks that hold them. Not collective.
struct Fetch {
    Fetch(const Placement& placement, const Owners::Listing& listing, std::span<const Index> columns);

    struct Parcel {
        /// In the list that was asked for.
        std::vector<Index> positions;
        /// In the holder's share.
        std::vector<Index> places;
        std::future<std::string> bytes;
    };

    /// This rank's, which has no bytes.
    Parcel here;
    std::map<int, Parcel> remote;
};

}  // namespace covey
