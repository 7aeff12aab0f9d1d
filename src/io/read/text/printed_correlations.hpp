// Correlations as papers and statistics programs print them.
#pragma once

#include "io/read/source.hpp"
#include "io/read/text/dialect.hpp"

#include <memory>

namespace covey {

/// The square matrix of a table that is a triangle, or is symmetric with stars or an empty diagonal. Rows may be
/// ragged, and columns such as the mean may precede the matrix. Null, with nothing read, for any other table.
std::unique_ptr<Source> open_printed_correlations(LineReader& reader, const Dialect& dialect);

}  // namespace covey
