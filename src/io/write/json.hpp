#pragma once

#include <covey/core/record.hpp>

#include <string>
#include <string_view>
#include <vector>

namespace covey {

/// The record as an indented JSON object, with groups as nested objects. Numbers that are not finite become null.
std::string to_json(const Record& record);

/// The list of strings under a top-level key; empty if the text is no JSON object with such a list.
std::vector<std::string> json_strings(std::string_view json, const std::string& key);

/// The JSON object, laid out as by `to_json`, with another list under that key.
std::string with_json_strings(std::string_view json, const std::string& key, const std::vector<std::string>& strings);

}  // namespace covey
