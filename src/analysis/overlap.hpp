#pragma once

#include "analysis/analysis.hpp"

namespace covey {

std::unique_ptr<Analysis> make_overlap_analysis();

}  // namespace covey
