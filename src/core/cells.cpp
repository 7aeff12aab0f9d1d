#include "core/cells.hpp"

#include "core/text.hpp"
#include "core/unicode.hpp"

#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

namespace covey {
namespace {

bool is_usual_missing_word(std::string_view field) {
    static constexpr auto words = std::to_array<std::string_view>(
        {"",        "na",      "n/a",   "n.a.",   "<na>",   "nan",   "null", "none", "nil",
         "missing", ".",       "?",     "-",      "--",     "–",     "—",    "\\n",  "#n/a",
         "#div/0!", "#value!", "#num!", "#null!", "#name?", "#ref!", "#na",  "#n/a!"});
    return field.size() <= 7 && std::ranges::find(words, lower_case(field)) != words.end();
}

std::optional<double> parse_whole(std::string_view text, char decimal_mark) {
    const fast_float::parse_options options(fast_float::chars_format::general, decimal_mark);
    double value = 0;
    const char* end = text.data() + text.size();
    const auto [stop, error] = fast_float::from_chars_advanced(text.data(), end, value, options);
    if (error == std::errc::invalid_argument || stop != end) return std::nullopt;
    return value;
}

void replace_every(std::string& text, std::string_view from, std::string_view to) {
    for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
        text.replace(at, from.size(), to);
    }
}

/// The field with typographic signs and spaces made plain, and without a currency.
std::string plain_spelling(std::string_view field) {
    std::string text = to_utf8(field);
    for (const char* minus : {"\u2212", "\u2013"}) replace_every(text, minus, "-");
    for (const char* space : {"\u00A0", "\u202F", "\u2009"}) replace_every(text, space, " ");
    for (const char* currency : {"$", "€", "£", "¥"}) replace_every(text, currency, "");
    replace_every(text, "\u2019", "'");
    return std::string(trimmed(text));
}

/// Takes a sign in any of its forms off the text, and returns whether it was a minus.
bool take_sign(std::string_view& text) {
    if (text.size() > 2 && text.starts_with('(') && text.ends_with(')')) {
        text = text.substr(1, text.size() - 2);
        return true;
    }
    const bool negative = text.starts_with('-') || text.ends_with('-');
    if (text.starts_with('-') || text.starts_with('+')) {
        text.remove_prefix(1);
    } else if (negative) {
        text.remove_suffix(1);
    }
    return negative;
}

/// Removes separators that stand between groups of exactly three digits.
std::string without_grouping(std::string_view text, const NumberStyle& style) {
    const auto digits_from = [&](std::size_t start) {
        return std::min(text.find_first_not_of("0123456789", start), text.size()) - start;
    };
    std::size_t position = digits_from(0);
    if (position == 0 || position > 3 || position == text.size() || text.front() == '0') {
        return std::string(text);
    }
    const char separator = text[position];
    const char other_mark = style.decimal_mark == '.' ? ',' : '.';
    const bool groups = separator == ' ' || separator == '\'' || (style.grouping && separator == other_mark);
    std::string result(text.substr(0, position));
    while (groups && position < text.size() && text[position] == separator && digits_from(position + 1) == 3) {
        result += text.substr(position + 1, 3);
        position += 4;
    }
    return result.append(text.substr(position));
}

std::optional<double> parse_decorated(std::string_view field, const NumberStyle& style) {
    constexpr std::size_t longest_number = 80;
    const bool starts_with_letter = field.front() >= 'A' && field.front() <= 'z';
    if (field.size() > longest_number || starts_with_letter) return std::nullopt;
    const std::string plain = plain_spelling(field);
    std::string_view text = plain;
    const bool negative = take_sign(text);
    const bool percent = text.ends_with('%');
    if (percent) text.remove_suffix(1);
    std::string digits = without_grouping(trimmed(text), style);
    // Fortran's exponent always follows a decimal mark, which tells 1.0D3 from the name 1D3.
    if (digits.find(style.decimal_mark) != std::string::npos) {
        std::ranges::replace(digits, 'D', 'e');
    }
    const auto value = parse_whole(digits, style.decimal_mark);
    if (!value || digits.starts_with('-')) return std::nullopt;
    return (negative ? -*value : *value) / (percent ? 100 : 1);
}

}  // namespace

Cell read_cell(std::string_view field, const NumberStyle& style) {
    field = trimmed(field);
    auto value = parse_whole(field, style.decimal_mark);
    if (!value) {
        if (is_usual_missing_word(field) ||
            std::ranges::find(style.missing_words, field) != style.missing_words.end()) {
            return {};
        }
        value = parse_decorated(field, style);
    }
    if (!value) return {CellKind::word};
    if (std::isnan(*value)) return {};
    return {std::isinf(*value) ? CellKind::infinite : CellKind::number, *value};
}

std::string_view without_stars(std::string_view field) {
    constexpr auto marks = std::to_array<std::string_view>({"*", " ", "\u2217", "\u2020", "\u2021", "(**)", "(*)"});
    for (;;) {
        const auto* mark = std::ranges::find_if(marks, [&](std::string_view end) { return field.ends_with(end); });
        if (mark == marks.end()) return field;
        field.remove_suffix(mark->size());
    }
}

std::string with_decimal_point(std::string text, const NumberStyle& style) {
    const Cell cell = read_cell(text, style);
    return cell.kind == CellKind::number ? fmt::format("{}", cell.value) : std::move(text);
}

}  // namespace covey
