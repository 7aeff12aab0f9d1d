#pragma once

#include "io/read/source.hpp"
#include "io/read/text_table.hpp"
#include "parallel/context.hpp"

#include <covey/core/dataset.hpp>

namespace covey {

/// Reads a table with one line for each cell of each sample: sample, row, column, (slice,) value. The columns go by
/// `options.long_columns`, by those names if the header has them all, or else by position. Samples and levels keep the
/// order in which they first appear; cells without a line are NaN. Collective: the coordinator reads.
Dataset read_long_table(const std::filesystem::path& path, const ReadOptions& options, const Context& context);

/// Pivots a table with one line for each sample and variable, whose columns `long_columns` names. Samples that are
/// numbers are sorted; otherwise they keep, like the variables, the order in which they first appear. Not collective.
std::unique_ptr<Source> open_long_table(LineReader lines, const SourceRequest& request);

}  // namespace covey
