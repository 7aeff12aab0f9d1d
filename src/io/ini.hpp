#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace covey {

inline constexpr int config_format_version = 1;

struct IniEntry {
    std::string key;
    std::string value;
    /// "FILE, line N", for messages.
    std::string place;
};

struct IniSection {
    /// What stands between the brackets; empty for the lines above the first heading.
    std::string heading;
    std::string place;
    std::vector<IniEntry> entries;
};

/// The `key = value` lines of a config file, under their headings. `#` starts a comment, as does `;` at the start of a
/// line; a value in double quotes may hold anything, with \\, \", \r and \n escaped. Checks and drops a
/// `format-version` entry. Throws `InputError` for a malformed line or a repeated key.
std::vector<IniSection> read_ini(const std::filesystem::path& path);

/// The same for text at hand, which messages call `source`.
std::vector<IniSection> parse_ini(std::string text, const std::string& source);

/// Runs `step`, and puts the place in front of the message of an `InputError` that it throws.
void at_place(const std::string& place, const std::function<void()>& step);

/// One line that `read_ini` reads back exactly.
std::string ini_line(std::string_view key, std::string_view value);

}  // namespace covey
