// Which lines and columns of a text table hold the numbers.
#pragma once

#include "io/read/source.hpp"
#include "io/read/text/answers.hpp"
#include "io/read/text/dialect.hpp"

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace covey {

/// A mark in a `flag` column rules out the variable in its row.
enum class ColumnRole : std::uint8_t { numbers, row_names, text, identifier, metadata, flag };

struct TableLayout {
    Dialect dialect;
    /// One for each field of a row.
    std::vector<ColumnRole> roles;
    /// One for each field, or none.
    std::vector<std::string> header;
    /// Rows may end in empty fields beyond those of `roles`.
    bool trailing_delimiters = false;
    /// What each column of metadata holds.
    std::map<std::size_t, std::string> metadata = {};
    /// One for each field, or none.
    ColumnScales scales = {};
    bool zero_is_missing = false;
    /// Whether a second table or notes may follow, and whether the table may prove to be a long one.
    bool may_end_early = false;
    bool may_be_long = false;
};

/// Judges a table by its first lines and reads past its titles and header. What was passed over, and what is
/// doubtful, is added to `description`. Throws `InputError` where two readings are equally likely.
TableLayout detect_layout(LineReader& reader, const Dialect& dialect, const SourceRequest& request,
                          Description& description);

/// Reads the header of a table whose rows hold a name, `annotation_columns` texts, and then numbers.
TableLayout layout_of_annotated_rows(LineReader& reader, const ReadOptions& options, Index annotation_columns);

}  // namespace covey
