#pragma once

#include <covey/core/record.hpp>

namespace covey {

struct TableStyle {
    /// The CSV file that holds the whole table.
    std::string file;
    /// The rows to show, in order; empty for all, as they stand.
    std::vector<Index> order;
    /// Bytes for rows that only the search shows.
    std::size_t search_bytes = 200'000;
};

/// A record of equally long lists as a searchable HTML table, without its empty columns. The page holds up to 1,000
/// rows as HTML, and the first four columns of further rows as compact text for the search; a note says what it lacks.
std::string html_table(const Record& columns, const TableStyle& layout);

/// The scalars and short lists of a record, as an HTML list of names and values.
std::string html_values(const Record& record);

}  // namespace covey
