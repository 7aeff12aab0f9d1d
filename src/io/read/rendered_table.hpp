// Tables in binary formats are rendered as tab-separated text, so that one set of rules finds the header, the names and
// the missing values of every table.
#pragma once

#include "io/read/byte_stream.hpp"
#include "io/read/source.hpp"

#include <deque>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

namespace covey {

/// Collects cells row by row, from left to right. Row r, counted from 0, becomes line r + 1.
class RenderedTable {
public:
    RenderedTable(std::string name, const SourceRequest& request);

    void add_number(Index row, Index column, double value);
    void add_text(Index row, Index column, std::string_view text);
    /// Unlike a cell that is passed over, this keeps its row from being blank.
    void add_missing(Index row, Index column);

    /// The options with the delimiter and decimal mark of this text. If no number has a fraction, the mark stays open,
    /// for numbers that were typed as text.
    [[nodiscard]] ReadOptions reading(ReadOptions options) const;

    /// Rows of equal width, without the empty columns on the left. Each gives back its memory as it is read.
    ByteStream bytes() &&;

    /// Its format, notes and warnings.
    Description description;

private:
    class Reader;

    struct Row {
        Index number = 0;
        Index last_column = 0;
        std::string text;
    };

    void add(Index row, Index column, std::string_view field);

    std::string name_;
    char decimal_mark_;
    bool has_fractions_ = false;
    Index memory_bytes_;
    Index held_bytes_ = 0;
    std::deque<Row> rows_;
    Index first_column_ = std::numeric_limits<Index>::max();
    Index last_column_ = 0;
};

/// "2024-03-01", with " 14:30:00" unless it is midnight, from days since 1970. Empty if the year has not four digits.
std::string date_text(double days);

}  // namespace covey
