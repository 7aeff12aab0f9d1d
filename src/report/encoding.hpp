// Bytes and data on their way into the page.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace covey {

/// In zlib's format.
std::string deflated(std::string_view bytes);

std::string base64(std::string_view bytes);

/// JSON as an attribute holds it for the page's script: deflated, in base 64.
std::string packed(std::string_view json);

std::string json_string(std::string_view text);
std::string json_strings(const std::vector<std::string>& texts);

/// A list of items that are JSON already.
std::string json_list(const std::vector<std::string>& items);

/// {"exponent": e, "digits": [...]}: each value as a whole multiple of 10^e, or null if it is not finite.
std::string json_decimals(const std::vector<double>& values, int exponent);

}  // namespace covey
