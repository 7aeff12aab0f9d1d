#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

namespace covey {

/// How a missing cell is held until preparation deals with it.
inline constexpr double missing_value = std::numeric_limits<double>::quiet_NaN();

enum class CellKind : std::uint8_t { number, missing, infinite, word };

struct Cell {
    CellKind kind = CellKind::missing;
    double value = missing_value;
};

struct NumberStyle {
    char decimal_mark = '.';
    /// Whether the other mark may group thousands. It may only once the decimal mark is certain,
    /// since 1,234 would otherwise be off by a factor of 1000.
    bool grouping = false;
    /// Spellings of a missing value besides the usual ones.
    std::vector<std::string> missing_words = {};
};

/// Reads a field as people and programs spell numbers: 1.5, +1.5, 1.5e3, 1.5D3, 1,234.5,
/// 1 234,5, (1.5), 1.5-, 15%, $1.50 and with a typographic minus; or as a missing value.
Cell read_cell(std::string_view field, const NumberStyle& style);

/// The field without the marks of significance that follow a number in print: .45** becomes .45.
std::string_view without_stars(std::string_view field);

/// A number respelled so that it reads in the default style; any other text as it is.
std::string with_decimal_point(std::string text, const NumberStyle& style);

}  // namespace covey
