#include "core/name_patterns.hpp"

#include "core/text.hpp"

#include <fnmatch.h>

#include <algorithm>

namespace covey {

bool matches_pattern(const std::string& pattern, const std::string& name) {
    return pattern == name || fnmatch(pattern.c_str(), name.c_str(), FNM_NOESCAPE) == 0;
}

std::string option_list(const std::vector<std::string>& names) {
    // A comma would part the list, and a control character could steer the terminal.
    const auto needs_wildcard = [](unsigned char letter) { return letter == ',' || letter < ' '; };
    std::string list;
    for (const std::string& name : names) {
        if (!list.empty()) list += ',';
        const bool as_pattern = std::ranges::any_of(name, needs_wildcard);
        for (const char letter : name) {
            list += needs_wildcard(letter) ? '?' : letter;
            if (as_pattern && letter == '[') list += "[]";
        }
    }
    return shell_quoted(list);
}

}  // namespace covey
