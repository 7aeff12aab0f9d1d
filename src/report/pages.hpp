// What the report shows of each subcommand's result. A result whose entries contradict each other makes these throw.
#pragma once

#include "report/section.hpp"

#include <covey/core/record.hpp>

namespace covey {

std::vector<Section> cluster_page(const Record& result);
std::vector<Section> matrix_page(const Record& result);
std::vector<Section> overlap_page(const Record& result);
std::vector<Section> graph_page(const Record& result);
std::vector<Section> study_page(const Record& result);

}  // namespace covey
