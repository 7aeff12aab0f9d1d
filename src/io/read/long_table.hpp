#pragma once

#include "io/read/text_table.hpp"
#include "parallel/context.hpp"

#include <covey/core/dataset.hpp>

namespace covey {

/// Reads a table with one line for each cell of each sample: sample, row, column, (slice,) value. The columns go by
/// those names if the header has them all, and otherwise by position. Samples and levels keep the order in which they
/// first appear; cells without a line are NaN. Collective: the coordinator reads.
Dataset read_long_table(const std::filesystem::path& path, const ReadOptions& options, const Context& context);

}  // namespace covey
