// How a text table writes its fields and numbers, found from its first lines.
#pragma once

#include "core/cells.hpp"
#include "io/read/read_options.hpp"
#include "io/read/text/lines.hpp"

#include <optional>
#include <span>
#include <string>

namespace covey {

struct Dialect {
    char delimiter = ',';
    NumberStyle numbers;

    /// "comma-separated text" and the like.
    [[nodiscard]] std::string describe() const;
};

/// A line that starts with #, other than with a spreadsheet's #N/A, or a Markdown code fence.
bool is_comment(std::string_view line);

/// The next lines, still unread: enough to judge a table by, and at least one that is no comment.
/// Throws `InputError` if there is none.
std::span<const Line> leading_lines(LineReader& reader);

/// The commonest length among rows, each weighted by its length, so that titles do not outvote a short table.
std::size_t usual_width(std::span<const std::size_t> widths);

/// Reads nothing but lines to be skipped and Excel's "sep=" line. Throws `InputError` if 1,234 could mean two things.
Dialect detect_dialect(LineReader& reader, const ReadOptions& options);

}  // namespace covey
