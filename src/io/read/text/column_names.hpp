#pragma once

#include "io/read/text/table_top.hpp"

#include <string>
#include <vector>

namespace covey {

/// Completes the header's `names`, one for each column, from the table's other header rows: a column that the header
/// leaves blank takes its name from them, and names that repeat are joined with theirs, as in Close_AAPL. Returns
/// whether any name changed.
bool complete_names(std::vector<std::string>& names, const TableTop& top);

}  // namespace covey
