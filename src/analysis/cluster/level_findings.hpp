#pragma once

#include "analysis/cluster/findings.hpp"

namespace covey {

/// Adds the tables `levels`, `level_summary` and `level_nesting`, and names the levels other than `shown`, which counts
/// from 1, in the headline.
void describe_levels(const Input& input, const std::vector<Level>& levels, Index shown, Findings& findings);

}  // namespace covey
