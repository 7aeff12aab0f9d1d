#pragma once

#include <string>
#include <vector>

namespace covey {

/// Whether the name is the pattern itself, or fits it as a shell pattern such as MT-*.
bool matches_pattern(const std::string& pattern, const std::string& name);

/// The value of a list option whose patterns match these names, as a shell must be given it.
std::string option_list(const std::vector<std::string>& names);

}  // namespace covey
