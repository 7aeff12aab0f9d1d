// Bounds on (x_c - x_d)^2 w_cd over all c in one cell of values and d in another.
#pragma once

#include <cstdint>
#include <span>

namespace covey {

/// The kernels work on so many cells at a time, so the number of cells must be a multiple of it.
inline constexpr std::int64_t cells_at_once = 8;

/// The extremes of each row of the column-major `values`, which has a row for each cell. Passes over NaNs; a row of
/// NaNs gives -infinity and infinity.
void cell_extremes(std::span<const double> values, std::span<double> highest, std::span<double> lowest);

struct OpenCells {
    double bound = 0;
    std::int64_t high = 0;
    std::int64_t low = 0;
};

/// Lists the pairs of cells for which g = highest[high] - lowest[low] has g |g| weights(low, high) above `floor`.
/// `weights` is square and column-major, and `open` has room for all its entries. Returns their number.
std::int64_t list_open_cells(std::span<const double> highest, const double* lowest, const double* weights, double floor,
                             OpenCells* open);

}  // namespace covey
