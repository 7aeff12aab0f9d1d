#pragma once

#include "parallel/communicator.hpp"

namespace covey {

/// The positions in a range, as a list.
std::vector<Index> indices_in(Range range);

/// How many dense columns of this length are read, multiplied and summed at a time: a power of two.
Index piece_width(Index rows);
inline std::vector<Range> pieces_of(Index rows, Index columns) { return blocks_of(columns, piece_width(rows)); }

/// Sparse pieces are wider, because a piece has a cost for each of its rows, filled or not.
inline constexpr Index sparse_piece_width = 512;

/// Which rank holds which columns. They are cut into blocks on a grid that ignores the ranks, and each rank holds a run
/// of blocks. A process that is alone holds all.
class Placement {
public:
    Placement(Communicator owners, Index columns, Index width);
    /// Each rank holds so many columns. These lie on no grid, and are good only for `regrouped`.
    Placement(Communicator owners, const std::vector<Index>& counts);

    [[nodiscard]] const Communicator& owners() const { return owners_; }
    [[nodiscard]] Index size() const { return starts_.back(); }
    [[nodiscard]] Index width() const { return width_; }
    [[nodiscard]] Range of(int rank) const { return {starts_[rank], starts_[rank + 1]}; }
    [[nodiscard]] Range own() const { return of(owners_.rank()); }
    /// This rank's columns in pieces that are no wider than a block.
    [[nodiscard]] std::vector<Range> own_pieces(Index widest) const;
    /// Each rank's part of a list with so many bytes for each column.
    [[nodiscard]] std::vector<Range> byte_parts(std::size_t column_bytes) const;
    /// For each rank, the positions of its columns in an ascending list.
    [[nodiscard]] std::vector<Range> parts_of(std::span<const Index> columns) const;

    /// The same grid among other ranks.
    [[nodiscard]] Placement among(Communicator owners) const { return {std::move(owners), size(), width_}; }

private:
    Communicator owners_;
    Index width_ = 1;
    std::vector<Index> starts_{0};
};

/// Columns as a reader or a caller dealt them: a rank's own, and where all of them are.
struct Share {
    /// So many neighbouring columns on one rank.
    struct Run {
        int holder = 0;
        Index length = 0;
    };

    Matrix values;
    std::vector<Run> runs;
};

std::vector<Share::Run> runs_of(const Placement& placement);

/// The columns that a rank has at hand: a run, or an ascending list.
class HeldColumns {
public:
    explicit HeldColumns(Range run) : run_(run) {}
    /// From a list in any order, which may repeat.
    explicit HeldColumns(std::vector<Index> columns);

    /// Only of those made from one.
    [[nodiscard]] const std::vector<Index>& list() const { return *list_; }
    /// Throws `std::logic_error` for a column that is not here.
    [[nodiscard]] Index place_of(Index column) const {
        return run_.contains(column) ? column - run_.begin : place_in_list(column);
    }

private:
    [[nodiscard]] Index place_in_list(Index column) const;

    Range run_;
    std::shared_ptr<const std::vector<Index>> list_;
};

/// The all-to-all behind every fetch. Each rank names some columns, ascending. Their holders `pack` them, on several
/// threads, and the rank gets to `unpack` the bytes at these positions of its list. A few megabytes are under way at a
/// time.
void exchange_columns(const Placement& placement, const std::vector<Index>& wanted, double column_bytes, int threads,
                      const std::function<std::string(std::span<const Index>)>& pack,
                      const std::function<void(Range, std::string_view)>& unpack);

}  // namespace covey
