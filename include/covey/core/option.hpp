#pragma once

#include <optional>
#include <string>
#include <vector>

namespace covey {

/// A `size` is a count of bytes with its unit, such as 2G.
enum class OptionType { flag, integer, number, text, choice, size };

/// A row of an analysis's option table.
struct OptionInfo {
    /// As on the command line, without the dashes.
    std::string name;
    OptionType type = OptionType::text;
    /// Whether it takes several values, separated by commas.
    bool is_list = false;
    /// Nothing where the data decide, or the option is off; the help then says which.
    std::optional<std::string> default_value;
    std::vector<std::string> choices;
    std::string help;
    /// Its heading in the help.
    std::string section;
    /// The values of `method` under which it has an effect; empty means all.
    std::vector<std::string> methods;
};

}  // namespace covey
