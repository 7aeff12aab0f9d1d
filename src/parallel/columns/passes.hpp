// Passes over all columns. Each rank does its own pieces, and all get the result, which is the same to the last bit for
// any ranks and threads. They are collective over the owners of columns that are shared out, and otherwise over the
// context, so no task may start one on columns that are shared out.
#pragma once

#include "parallel/columns/columns.hpp"

namespace covey {

/// The ranks that make a pass together, and the columns that each takes.
Placement passing_ranks(const Columns& columns, const Context& context);

/// Calls `visit` for this rank's pieces, on its threads, and agrees on errors.
void visit_own_pieces(const Columns& columns, const Context& context, const std::function<void(Range)>& visit);

/// A matrix of `height` numbers for each column.
Matrix per_column(const Columns& columns, Index height, const Context& context,
                  const std::function<void(Range, MatrixRef)>& fill);

/// The sum of a matrix for each piece, which `term` adds to zeros. The absolute terms of an entry must sum to less than
/// `bound`; rounding is 2^-84 of it.
Matrix sum_over_pieces(const Columns& columns, Index rows, Index width, double bound, const Context& context,
                       const std::function<void(Range, Matrix&)>& term);

/// What rounds terms, as (x + it) - it, so that their sum is exact and cannot depend on their order. The absolute terms
/// must sum to no more than `bound`; rounding is 2^-50 of it.
double rounding_shift(double bound);

/// The columns, worked out once and stored by the same owners.
Columns stored(const Columns& columns, const Context& context);

/// A rank's part of the columns, were they stored densely.
double own_bytes(const Columns& columns);

/// Columns of which a rank has no more than this are worth storing, since they are then read faster.
inline constexpr double small_share_bytes = 48e6;
Columns stored_if_small(const Columns& columns, int threads);

/// What centres and scales each column.
struct Moments {
    /// Removing the first value first keeps a large offset from costing precision, and a constant exactly 0.
    Vector origins;
    Vector means;
    /// After centring.
    Vector squared_lengths;
};

Moments moments_of(const Columns& columns, int threads);
Vector squared_lengths_of(const Columns& columns, int threads);

/// The columns with length 1, or zeros, after centring them if asked.
Columns unit_columns(const Columns& columns, bool centre, int threads);

/// `checksum_of_matrix` of the whole. The coordinator fetches every column.
std::uint64_t checksum_of_columns(const Columns& columns);

/// Another checksum, for which each rank reads only its own columns.
std::uint64_t fingerprint_of(const Columns& columns, int threads);

/// `share_tasks` for tasks that make passes over the columns: all ranks do each together if those are shared out.
std::vector<Record> share_passing_tasks(const Columns& columns, const Context& context, const std::string& stage,
                                        Index count, const std::function<Record(Index, const Context&)>& task);

}  // namespace covey
