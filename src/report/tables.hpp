#pragma once

#include <covey/core/record.hpp>

namespace covey {

struct TableStyle {
    /// That of the CSV file that holds the whole table, without ".csv". The page's script knows the table by it.
    std::string name;
    /// The rows to show, in order; empty for all, as they stand.
    std::vector<Index> order;
    /// The room for the rows as the script gets them.
    std::size_t packed_bytes = 250'000;
    /// A column of long texts, which only the rows that are listed at first keep, to leave room for more rows.
    std::string bulky_column;
};

/// A record of equally long lists as a searchable HTML table, without its empty columns. The page holds up to 1,000
/// rows as HTML, and as many as fit packed for the script; a note says what it lacks.
std::string html_table(const Record& columns, const TableStyle& layout);

/// The scalars and short lists of a record, as an HTML list of names and values.
std::string html_values(const Record& record);

}  // namespace covey
