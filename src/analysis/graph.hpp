#pragma once

#include "analysis/analysis.hpp"

namespace covey {

std::unique_ptr<Analysis> make_graph_analysis();

}  // namespace covey
