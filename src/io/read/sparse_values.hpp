// A library caller's sparse matrix. All but the check take one that has passed it.
#pragma once

#include "io/read/source.hpp"
#include "parallel/columns/sparse_column.hpp"

#include <covey/core/dataset.hpp>

namespace covey {

/// Throws `InputError` unless the starts, rows and values describe a matrix.
void check_sparse_values(const SparseValues& sparse);

SparseValues transposed(const SparseValues& sparse);
Matrix dense_values(const SparseValues& sparse);
SparseColumns sparse_columns_of(const SparseValues& sparse);

/// Reads `data.sparse`, with the names in `data`, as a sparse file is read. Messages call it `name`.
std::unique_ptr<ArraySource> open_sparse_values(Dataset data, const std::string& name, const ReadOptions& options);

}  // namespace covey
