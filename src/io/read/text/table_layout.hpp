// Which lines and columns of a text table hold the numbers.
#pragma once

#include "io/read/source.hpp"
#include "io/read/text/dialect.hpp"

#include <cstdint>
#include <string>
#include <vector>

namespace covey {

enum class ColumnRole : std::uint8_t { numbers, row_names, text, identifier };

struct TableLayout {
    Dialect dialect;
    /// One for each field of a row.
    std::vector<ColumnRole> roles;
    /// One for each field, or none.
    std::vector<std::string> header;
    /// Rows may end in empty fields beyond those of `roles`.
    bool trailing_delimiters = false;
};

/// Judges a table by its first lines and reads past its titles and header. What was passed over, and what is
/// doubtful, is added to `description`. Throws `InputError` where two readings are equally likely.
TableLayout detect_layout(LineReader& reader, const ReadOptions& options, Description& description);

/// Reads the header of a table whose rows hold a name, `annotation_columns` texts, and then numbers.
TableLayout layout_of_annotated_rows(LineReader& reader, const ReadOptions& options, Index annotation_columns);

}  // namespace covey
