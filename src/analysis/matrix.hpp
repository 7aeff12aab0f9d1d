#pragma once

#include "analysis/analysis.hpp"

namespace covey {

std::unique_ptr<Analysis> make_matrix_analysis();

}  // namespace covey
