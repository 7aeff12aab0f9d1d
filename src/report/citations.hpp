#pragma once

#include <covey/core/record.hpp>

namespace covey {

/// The papers that define the methods behind a result, as plain text. A method that is covey's own has none.
std::vector<std::string_view> papers_to_cite(const Record& result);

}  // namespace covey
