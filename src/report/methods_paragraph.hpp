#pragma once

#include <covey/core/record.hpp>

namespace covey {

/// What an analysis, relate or apply ran and found, as plain text for the methods section of a paper.
std::string methods_paragraph(const Record& result);

}  // namespace covey
