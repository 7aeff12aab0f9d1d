// A symmetric matrix with an entry for each pair of columns, by a sweep.
#pragma once

#include "parallel/columns/sweep.hpp"

namespace covey {

/// Fills these rows of one strip of the matrix.
using StripTiles = std::function<void(Range rows, const Operands& visitors, MatrixRef out)>;
using StripStart = std::function<StripTiles(Range strip, const Operands& kept)>;

/// `reduce(strip, entries)` for strips of `width` of the `size` columns, each from the top down to its last entry on
/// the diagonal.
std::vector<Record> reduce_upper_strips(const Operands& operands, Index size, Index width, const StripStart& start,
                                        const std::function<Record(Range, Matrix)>& reduce, const Context& context);

/// The whole matrix on every rank, exactly symmetric.
Matrix symmetric_matrix(const Operands& operands, Index size, Index width, const StripStart& start,
                        const Context& context);

}  // namespace covey
