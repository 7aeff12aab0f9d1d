#include "report/markup.hpp"

#include "core/unicode.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace covey {
namespace {

bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80; }

/// The bytes of the character that opens the text; 0 if XML allows no such character.
std::size_t printable_length(std::string_view text) {
    const auto first = static_cast<unsigned char>(text[0]);
    if (first < 0x80) return (first >= ' ' && first != 0x7F) || first == '\n' ? 1 : 0;
    return text.starts_with("\xEF\xBF\xBE") || text.starts_with("\xEF\xBF\xBF") ? 0 : utf8_length(text);
}

}  // namespace

std::string escaped(std::string_view text) {
    std::string safe;
    safe.reserve(text.size());
    while (!text.empty()) {
        const std::size_t length = printable_length(text);
        switch (text[0]) {
            case '&': safe += "&amp;"; break;
            case '<': safe += "&lt;"; break;
            case '>': safe += "&gt;"; break;
            case '"': safe += "&quot;"; break;
            default: safe += length == 0 ? "\uFFFD" : text.substr(0, length);
        }
        text.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return safe;
}

std::int64_t character_count(std::string_view text) {
    return std::ssize(text) - std::count_if(text.begin(), text.end(), continues_character);
}

std::string shortened(std::string_view text, std::int64_t most) {
    std::string kept(text);
    if (character_count(text) > most) {
        std::size_t end = 0;
        for (std::int64_t begun = 0; continues_character(text[end]) || ++begun < most;) ++end;
        kept = std::string(text.substr(0, end)) + "…";
    }
    std::replace_if(
        kept.begin(), kept.end(), [](char byte) { return byte == '\n' || byte == '\t'; }, ' ');
    return kept;
}

std::string with_commas(std::int64_t count) {
    std::string digits = std::to_string(count);
    for (std::int64_t place = std::ssize(digits) - 3; place > (count < 0 ? 1 : 0); place -= 3)
        digits.insert(place, 1, ',');
    return digits;
}

std::string rounded(double value) {
    if (std::isnan(value)) return "";
    return std::abs(value) >= 1e4 && std::abs(value) < 1e7 ? fmt::format("{:.0f}", value)
                                                           : fmt::format("{:.4g}", value);
}

std::string spaced(std::string_view name) {
    std::string words(name);
    std::replace(words.begin(), words.end(), '_', ' ');
    return words;
}

}  // namespace covey
