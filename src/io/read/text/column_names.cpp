#include "io/read/text/column_names.hpp"

#include "io/read/exports.hpp"

#include <algorithm>
#include <unordered_map>
#include <utility>

namespace covey {
namespace {

using HeaderRow = std::vector<std::string>;

HeaderRow header_texts(const TableRow& row, std::size_t width) {
    HeaderRow texts(width - row.width());
    for (const Field& field : row.fields) {
        std::string text = field.text();
        texts.push_back(PlainName(text).is_among(header_fillers) ? "" : std::move(text));
    }
    return texts;
}

/// The names of one column from top to bottom. Above the last row that names it, a merged cell names all the columns
/// up to the next name.
std::vector<std::string> joined_names(const std::vector<HeaderRow>& rows) {
    std::vector<std::string> joined(rows.front().size());
    std::vector<std::string> spanning(rows.size());
    for (std::size_t column = 0; column < joined.size(); ++column) {
        std::string above;
        for (std::size_t row = 0; row < rows.size(); ++row) {
            const std::string& text = rows[row][column];
            if (!text.empty()) spanning[row] = text;
            if (!spanning[row].empty()) above += (above.empty() ? "" : "_") + spanning[row];
            if (!text.empty()) joined[column] = above;
        }
    }
    return joined;
}

}  // namespace

bool complete_names(std::vector<std::string>& names, const TableTop& top) {
    if (top.header_rows.size() < 2) return false;
    std::vector<HeaderRow> rows;
    std::size_t main = 0;
    for (const TableRow& row : top.header_rows) {
        if (row.position == top.header->position) main = rows.size();
        rows.push_back(header_texts(row, top.width));
    }
    const auto lowest_name = [&](std::size_t column) {
        const auto row =
            std::find_if(rows.rbegin(), rows.rend(), [&](const HeaderRow& texts) { return !texts[column].empty(); });
        return row == rows.rend() ? names[column] : (*row)[column];
    };
    std::vector<std::string> own = rows[main];
    std::unordered_map<std::string, std::size_t> uses;
    for (std::size_t column = 0; column < own.size(); ++column) {
        // A question above its statements is no name for the first of them.
        const bool spans = main + 1 < rows.size() && column + 1 < own.size() && rows[main][column + 1].empty() &&
                           !rows[main + 1][column + 1].empty();
        if (own[column].empty() || spans) own[column] = lowest_name(column);
        ++uses[own[column]];
    }
    const std::vector<std::string> joined = joined_names(rows);
    const bool mostly_repeated = 2 * uses.size() <= own.size() + 2;
    for (std::size_t column = 0; column < own.size(); ++column) {
        if (uses[own[column]] > 1 || (mostly_repeated && uses.size() < own.size())) own[column] = joined[column];
    }
    // pandas writes the name of its index on a row of its own, and the names of the levels above it.
    if (!top.index_name.empty()) own.front() = top.index_name;
    return std::exchange(names, own) != own;
}

}  // namespace covey
