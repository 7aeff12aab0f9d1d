#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace covey {

/// The name in result.h5 of everything that a result may hold; * stands for any text.
const std::vector<std::string>& declared_entries();

bool entry_matches(const std::string& declared, std::string_view name);

/// Throws `Error` unless the name is a declared entry or group, or the end of one.
void require_declared(std::string_view name);

}  // namespace covey
