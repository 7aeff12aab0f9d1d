#pragma once

#include "core/range.hpp"
#include "parallel/context.hpp"

#include <filesystem>
#include <functional>
#include <string>

namespace covey {

/// Writes a symmetric matrix that no rank holds as the dataset `name` of a new HDF5 file, beside `extras`.
/// Ranks take turns at blocks of `height` rows: `fill(rows, block)` writes those rows as the columns of an
/// order x rows.size() block, making no collective call, and the ranks write their blocks together through parallel
/// HDF5. Collective; not atomic.
void write_symmetric_matrix_file(const std::filesystem::path& path, const std::string& name, Index order, Index height,
                                 const std::function<void(Range rows, MatrixRef block)>& fill, const Record& extras,
                                 const Context& context);

}  // namespace covey
