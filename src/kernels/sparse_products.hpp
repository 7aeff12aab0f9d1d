// A sparse column against a dense matrix that has `height` numbers, side by side, for each of the column's rows.
#pragma once

#include <cstdint>

namespace covey {

/// Some entries of a sparse column.
struct SparseRun {
    const std::int32_t* rows;
    const double* values;
    std::int64_t count;
};

/// out[k] += sum over i of values[i] * dense[rows[i] * height + k]. One load for each product.
void gather_weighted(SparseRun run, const double* dense, std::int64_t height, double* out);

/// dense[rows[i] * height + k] += values[i] * weights[k]. One load and one store for each product.
void scatter_weighted(SparseRun run, const double* weights, std::int64_t height, double* dense);

}  // namespace covey
