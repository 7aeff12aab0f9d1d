#pragma once

#include "io/read/text/answers.hpp"
#include "io/read/text/dialect.hpp"

#include <optional>
#include <span>
#include <vector>

namespace covey {

/// One line, split and classified.
struct TableRow {
    Line line;
    /// Its place among the reader's upcoming lines.
    std::size_t position = 0;
    std::vector<Field> fields;
    std::vector<Cell> cells;

    [[nodiscard]] std::size_t width() const { return fields.size(); }
};

/// The first lines of a table, parted into titles, header and data. Valid until the reader moves on.
struct TableTop {
    /// The number of fields in a row of data.
    std::size_t width = 0;
    bool trailing_delimiters = false;
    /// As wide as the data, or one field short.
    std::optional<TableRow> header;
    /// The header and the rows of words next to it, from top to bottom.
    std::vector<TableRow> header_rows;
    /// What a row of its own below several header rows calls the first column.
    std::string index_name;
    /// One of each for every column, or none if the table has no answers in words. Scored cells count as numbers.
    std::vector<Vocabulary> vocabularies;
    ColumnScales scales;
    /// Titles, units and the like.
    std::vector<Line> passed_over;
    /// The first rows of data, of which there is at least one. Ragged ones are left for the parser to refuse.
    std::vector<TableRow> body;

    /// The cells of a column of the body.
    [[nodiscard]] std::vector<Cell> column(std::size_t position) const;
};

/// Reads nothing. Throws `InputError` for a table without numbers, or whose header does not fit it.
TableTop examine_top(LineReader& reader, const Dialect& dialect, const ReadOptions& options);

/// Whether a column of this name holds identifiers, if it holds whole numbers.
bool is_identifier_name(const std::string& name);

std::size_t count_of(std::span<const Cell> cells, CellKind kind);
bool are_whole_numbers(std::span<const Cell> cells);
bool are_distinct_whole_numbers(std::span<const Cell> cells);
/// Whether they are 0, 1, 2, ... or 1, 2, 3, ...
bool count_upwards(std::span<const Cell> cells);
/// Whether they are numbers that only rise or only fall.
bool are_strictly_monotone(std::span<const Cell> cells);

}  // namespace covey
