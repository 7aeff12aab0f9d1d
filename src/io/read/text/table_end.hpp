// Where a table ends before its file does: at a second table, or at notes below it.
#pragma once

#include "io/read/text/dialect.hpp"

#include <optional>
#include <span>
#include <string>

namespace covey {

/// So many lines of titles or notes may follow a table.
inline constexpr std::size_t most_lines_after_table = 32;

struct TableEnd {
    /// What to tell the user.
    std::string message;
    bool has_second_table = false;
};

/// Whether this line follows a blank one and is no row of a table `width` fields wide.
bool may_end_table(const Line& line, std::size_t width, const Dialect& dialect);

/// What starts at the first of these lines, for which `may_end_table` holds; nothing if the table goes on.
/// Fewer than `most_lines_after_table` lines must be the last of the file.
std::optional<TableEnd> table_end_at(std::span<const Line> lines, std::size_t width, const Dialect& dialect);

/// The first lines of a file, without a second table or notes that follow the first table.
std::span<const Line> lines_of_first_table(std::span<const Line> lines, const Dialect& dialect);

}  // namespace covey
