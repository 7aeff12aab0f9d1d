#include "io/read/long_table.hpp"

#include "core/range.hpp"
#include "core/shape.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

#include <cmath>
#include <cstdlib>
#include <limits>
#include <unordered_map>

namespace covey {
namespace {

/// One column of names, and each line's position among them.
struct KeyColumn {
    void add(const std::string& name) {
        const auto [found, is_new] = positions.try_emplace(name, std::ssize(names));
        if (is_new) names.push_back(name);
        of_line.push_back(found->second);
    }

    std::vector<std::string> names;
    std::unordered_map<std::string, Index> positions;
    std::vector<Index> of_line;
};

bool is_numeral(const std::string& text) {
    char* end = nullptr;
    std::strtod(text.c_str(), &end);
    return !text.empty() && *end == '\0';
}

/// Where the sample, the levels and the value stand.
std::vector<Index> long_table_columns(const std::vector<std::string>& header, const std::string& file) {
    const auto position = [&](std::string_view name) { return std::ranges::find(header, name) - header.begin(); };
    std::vector<Index> columns{position("sample"), position("row"), position("column"), position("value")};
    if (std::ranges::max(columns) < std::ssize(header)) {
        if (position("slice") < std::ssize(header)) columns.insert(columns.end() - 1, position("slice"));
        return columns;
    }
    columns = indices(std::ssize(header));
    if (!header.empty() && header.front().empty()) columns.erase(columns.begin());  // the line numbers of R and pandas
    if (columns.size() != 4 && columns.size() != 5) {
        throw InputError(fmt::format(
            "{} has {} columns. If each line is one flattened sample, give its --shape P,Q; a long table has the "
            "columns sample, row, column, value",
            file, columns.size()));
    }
    if (is_numeral(header.back())) {
        throw InputError(fmt::format("{}: a long table needs a header line, such as sample,row,column,value", file));
    }
    return columns;
}

std::string describe_cell(const std::vector<KeyColumn>& keys, Index line) {
    std::string text;
    for (std::size_t key = 0; key < keys.size(); ++key) {
        text += fmt::format("{}{} '{}'", key == 0 ? "" : ", ", key == 0 ? "sample" : mode_names.at(key - 1),
                            keys[key].names[keys[key].of_line[line]]);
    }
    return text;
}

/// Refuses before the grid is allocated, since a wrong column can make it enormous.
void require_mostly_filled(const std::vector<KeyColumn>& keys, const std::string& file) {
    const Index lines = std::ssize(keys.front().of_line);
    if (lines == 0) throw InputError(fmt::format("{} has a header but no data", file));
    std::vector<Index> sizes;
    double cells = 1;
    for (const KeyColumn& key : keys) {
        sizes.push_back(std::ssize(key.names));
        cells *= static_cast<double>(key.names.size());
    }
    if (2 * static_cast<double>(lines) >= cells) return;
    throw InputError(fmt::format(
        "{}, read as a long table, fills only {} of its {} cells (samples first). Its columns must be sample, row, "
        "column, value, with the same row and column names in every sample; for flattened samples give --shape",
        file, lines, format_shape(sizes)));
}

Record parse_long_table(const std::filesystem::path& path, const ReadOptions& options) {
    TextTableReader table(path, options);
    const std::vector<Index> columns = long_table_columns(table.header(), path.string());
    std::vector<KeyColumn> keys(columns.size() - 1);
    std::vector<double> numbers;
    while (table.next()) {
        for (std::size_t key = 0; key < keys.size(); ++key) {
            const std::string name = table.text(columns[key]);
            if (name.empty()) {
                throw InputError(fmt::format("{}: '{}' is empty; every line must name its sample and its levels",
                                             table.place(), table.header()[columns[key]]));
            }
            keys[key].add(name);
        }
        numbers.push_back(table.number(columns.back()));
    }
    require_mostly_filled(keys, path.string());

    Record parsed;
    std::vector<Index> shape;
    parsed.set("sample", keys.front().names);
    for (std::size_t key = 1; key < keys.size(); ++key) {
        shape.push_back(std::ssize(keys[key].names));
        parsed.set(mode_names.at(key - 1), keys[key].names);
    }
    Matrix values =
        Matrix::Constant(std::ssize(keys.front().names), entry_count(shape), std::numeric_limits<double>::quiet_NaN());
    std::vector<bool> seen(values.size());
    for (Index line = 0; line < std::ssize(numbers); ++line) {
        Index entry = 0;
        for (std::size_t key = 1; key < keys.size(); ++key) entry = entry * shape[key - 1] + keys[key].of_line[line];
        const Index cell = entry * values.rows() + keys.front().of_line[line];
        if (seen[cell]) {
            throw InputError(fmt::format("{} has two lines for {}; keep one, or average them", path.string(),
                                         describe_cell(keys, line)));
        }
        seen[cell] = true;
        values(cell) = numbers[line];
    }
    parsed.set("shape", shape).set_matrix("values", std::move(values));
    return parsed;
}

}  // namespace

Dataset read_long_table(const std::filesystem::path& path, const ReadOptions& options, const Context& context) {
    Record parsed;
    context.comm.on_coordinator([&] { parsed = parse_long_table(path, options); });
    context.comm.broadcast(parsed);
    Dataset dataset{.values = parsed.get<Matrix>("values"),
                    .sample_names = parsed.get<std::vector<std::string>>("sample"),
                    .shape = parsed.get<std::vector<Index>>("shape")};
    for (std::size_t mode = 0; mode < dataset.shape.size(); ++mode) {
        dataset.level_names.push_back(parsed.get<std::vector<std::string>>(mode_names.at(mode)));
    }
    return dataset;
}

}  // namespace covey
