#include "io/read/text_table.hpp"

#include "core/text.hpp"
#include "io/read/source.hpp"
#include "io/write/csv_writer.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

#include <algorithm>

namespace covey {
namespace {

LineReader open_lines(const std::filesystem::path& path, const ReadOptions& options = {}) {
    return LineReader(open_table_text(path, options));
}

}  // namespace

TextTableReader::TextTableReader(const std::filesystem::path& path, const ReadOptions& options)
    : TextTableReader(open_lines(path, options), options) {}

TextTableReader::TextTableReader(LineReader lines, const ReadOptions& options)
    : reader_(std::move(lines)), dialect_(detect_dialect(reader_, options)) {
    while (is_comment(reader_.upcoming().front().text)) reader_.skip(1);
    line_ = reader_.upcoming().front();
    for (const Field& field : split_fields(line_.text, dialect_.delimiter)) header_.push_back(field.text());
    reader_.skip(1);
    const std::span<const Line> below = reader_.upcoming(2);
    const auto has_row_name = [&](const Line& line) {
        const std::vector<Field> fields = split_fields(line.text, dialect_.delimiter);
        return fields.size() == header_.size() + 1 && !fields.back().raw.empty();
    };
    if (below.size() >= 2 && has_row_name(below[0]) && has_row_name(below[1])) header_.insert(header_.begin(), "");
}

bool TextTableReader::next() {
    while (const std::optional<Line> line = reader_.next()) {
        line_ = *line;
        fields_.clear();
        for (FieldCursor cursor(line_.text, dialect_.delimiter); !cursor.done();) fields_.push_back(cursor.next());
        while (fields_.size() > header_.size() && fields_.back().raw.empty()) fields_.pop_back();
        if (fields_.size() == header_.size()) return true;
        if (is_comment(line_.text)) continue;
        throw InputError(fmt::format("{}: has {}, but the header has {}; complete or remove the line", place(),
                                     counted(std::ssize(fields_), "field"), header_.size()));
    }
    return false;
}

std::string TextTableReader::unguarded_text(std::size_t column) const {
    const std::string written = text(column);
    return written.size() > 1 && guarded_text(written.substr(1)) == written ? written.substr(1) : written;
}

double TextTableReader::number(std::size_t column) const {
    const Cell cell = read_cell(fields_.at(column).raw, dialect_.numbers);
    if (cell.kind == CellKind::word || cell.kind == CellKind::infinite) {
        throw InputError(fmt::format("{}, column {}: {} is not a finite number; correct it or leave it empty", place(),
                                     excerpt(header_[column]), excerpt(fields_[column].raw)));
    }
    return cell.value;
}

std::vector<std::string> read_name_list(const std::filesystem::path& path) {
    LineReader reader = open_lines(path);
    std::vector<std::string> names;
    while (const std::optional<Line> line = reader.next()) {
        if (!line->text.starts_with("# ")) names.push_back(FieldCursor(line->text, '\t').next().text());
    }
    return names;
}

}  // namespace covey
