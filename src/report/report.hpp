#pragma once

#include "report/section.hpp"

#include <covey/core/record.hpp>

namespace covey {

struct Report {
    std::string html;
    std::vector<Figure> figures;
};

/// report.html and its figures, for the contents of a result.h5. Throws `InputError` if those contradict each other.
/// Not collective.
Report draw_report(const Record& result);

/// The page alone. If the figures cannot be drawn it says so instead, so that drawing never costs a run its result.
std::string render_report(const Record& result);

}  // namespace covey
