#pragma once

#include "analysis/analysis.hpp"

#include <span>

namespace covey {

struct AnalysisEntry {
    std::string_view name;
    std::string_view summary;
    std::unique_ptr<Analysis> (*make)();
};

std::span<const AnalysisEntry> analyses();

}  // namespace covey
