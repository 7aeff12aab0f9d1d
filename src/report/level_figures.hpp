// What the report shows of a result with clusters at several scales.
#pragma once

#include "report/section.hpp"

#include <covey/core/record.hpp>

namespace covey {

/// The level that the result gives in full, from 1; 0 unless it has others.
Index shown_level(const Record& result);

/// The result's heat map and sizes, each followed by its like at the other levels. A binned map has none, since its
/// cells cannot be put in another order.
std::vector<Figure> heat_maps_by_level(const Record& result);
std::vector<Figure> sizes_by_level(const Record& result);

/// Empty unless there are several levels.
Section levels_section(const Record& result);

}  // namespace covey
