#include "report/tables.hpp"

#include "core/range.hpp"
#include "methods/inference/distributions.hpp"
#include "report/encoding.hpp"
#include "report/markup.hpp"

#include <fmt/core.h>

#include <span>

namespace covey {
namespace {

constexpr Index longest_cell = 160;

/// One list of a record, read as the text of its cells.
class TableColumn {
public:
    explicit TableColumn(const Record::Entry& entry)
        : name_(entry.name),
          texts_(std::get_if<std::vector<std::string>>(&entry.value)),
          integers_(std::get_if<std::vector<Index>>(&entry.value)),
          numbers_(std::get_if<std::vector<double>>(&entry.value)) {
        if (numbers_ == nullptr || is_probability()) return;
        double largest = 0;
        bool whole = true;
        for (const double value : *numbers_) {
            largest = std::max(largest, std::abs(value));
            whole = whole && !(std::abs(value - std::round(value)) > 0);
        }
        if (largest < 1e7 && (whole || largest >= 0.01)) decimals_ = whole ? 0 : largest < 100 ? 3 : 1;
    }

    [[nodiscard]] std::string_view name() const { return name_; }
    [[nodiscard]] bool is_text() const { return texts_ != nullptr; }

    [[nodiscard]] Index size() const {
        if (texts_ != nullptr) return std::ssize(*texts_);
        return integers_ != nullptr ? std::ssize(*integers_) : numbers_ != nullptr ? std::ssize(*numbers_) : 0;
    }

    [[nodiscard]] bool is_empty() const {
        for (Index row = 0; row < size(); ++row) {
            if (texts_ != nullptr ? !(*texts_)[row].empty() : !cell(row).empty()) return false;
        }
        return true;
    }

    /// Plain text on one line.
    [[nodiscard]] std::string cell(Index row) const {
        if (texts_ != nullptr) return shortened(texts_->at(row), longest_cell);
        if (integers_ != nullptr) {
            const Index value = integers_->at(row);
            return name_ != "sign" ? std::to_string(value) : value > 0 ? "+" : value < 0 ? "−" : "";
        }
        const double value = numbers_->at(row);
        if (is_probability() && !std::isnan(value)) {
            // Rounding must not make a discovery, for the reader or for the script.
            return fmt::format("{:.2g}", value > discovery_level ? std::max(value, 1.02 * discovery_level) : value);
        }
        return decimals_ < 0 || std::isnan(value) ? rounded(value) : fmt::format("{:.{}f}", value, decimals_);
    }

    /// Texts as a list, uncut; numbers as one string of their cells, with spaces between.
    [[nodiscard]] std::string json(std::span<const Index> rows) const {
        std::string joined;
        for (const Index row : rows) joined += is_text() ? json_string(texts_->at(row)) + ',' : cell(row) + ' ';
        if (!joined.empty()) joined.pop_back();
        return is_text() ? '[' + joined + ']' : json_string(joined);
    }

private:
    /// Fixed decimals would show the smallest of these, which matter most, as 0.
    [[nodiscard]] bool is_probability() const { return name_.ends_with("p_value") || name_.ends_with("fdr"); }

    std::string_view name_;
    const std::vector<std::string>* texts_;
    const std::vector<Index>* integers_;
    const std::vector<double>* numbers_;
    /// Negative for significant digits.
    int decimals_ = -1;
};

std::string html_row(const std::vector<TableColumn>& columns, Index row) {
    std::string html = "<tr>";
    for (const TableColumn& column : columns) {
        html += (column.is_text() ? "<td>" : "<td class=n>") + escaped(column.cell(row));
    }
    return html + '\n';
}

/// The first `count` of the rows, for the script.
std::string packed_rows(const std::vector<TableColumn>& columns, const std::vector<Index>& order, Index count,
                        std::string_view bulky_column, Index listed) {
    std::string json;
    for (const TableColumn& column : columns) {
        json += fmt::format("{}[{},{}]", json.empty() ? "" : ",", json_string(column.name()),
                            column.json(std::span(order).first(column.name() == bulky_column ? listed : count)));
    }
    return packed(fmt::format(R"({{"total":{},"columns":[{}]}})", order.size(), json));
}

std::string table_head(const std::vector<TableColumn>& columns) {
    std::string html = "<thead><tr>";
    for (const TableColumn& column : columns) {
        html += fmt::format("<th{}>{}", column.is_text() ? "" : " class=n", escaped(spaced(column.name())));
    }
    return html + "</thead>\n";
}

std::string search_form(const std::vector<TableColumn>& columns) {
    const bool by_cluster = columns.size() > 1 && columns[1].name() == "cluster";
    return fmt::format(
        "<div class=search hidden><input type=search placeholder=Search aria-label=Search>{}<output></output></div>\n",
        by_cluster ? "<input type=number min=0 placeholder=Cluster aria-label=Cluster>" : "");
}

/// Nothing for a matrix or a long list.
std::string value_text(const Record::Entry& entry) {
    if (const auto* flag = std::get_if<bool>(&entry.value)) return *flag ? "yes" : "no";
    if (const auto* whole = std::get_if<Index>(&entry.value)) return with_commas(*whole);
    if (const auto* real = std::get_if<double>(&entry.value)) return rounded(*real);
    if (const auto* text = std::get_if<std::string>(&entry.value)) return shortened(*text, 400);
    const TableColumn list(entry);
    std::string text;
    for (Index item = 0; list.size() <= 12 && item < list.size(); ++item)
        text += (item == 0 ? "" : ", ") + list.cell(item);
    return text;
}

}  // namespace

std::string html_table(const Record& columns, const TableStyle& layout) {
    constexpr Index most_rows = 1000;
    constexpr std::size_t most_bytes = 200'000;
    std::vector<TableColumn> shown;
    for (const Record::Entry& entry : columns.entries()) {
        if (const TableColumn column(entry); !column.is_empty()) shown.push_back(column);
    }
    if (shown.empty()) return "";
    const std::vector<Index> order = layout.order.empty() ? indices(shown[0].size()) : layout.order;
    const Index total = std::ssize(order);

    std::string rows;
    Index listed = 0;
    while (listed < std::min(total, most_rows) && rows.size() < most_bytes) rows += html_row(shown, order[listed++]);
    constexpr Index least_bytes_a_row = 8;
    Index held = std::clamp<Index>(layout.packed_bytes / least_bytes_a_row, listed, total);
    std::string data = packed_rows(shown, order, held, layout.bulky_column, listed);
    while (data.size() > layout.packed_bytes && held > listed) {
        held = std::max<Index>(listed, 0.95 * held * layout.packed_bytes / data.size());
        data = packed_rows(shown, order, held, layout.bulky_column, listed);
    }

    const std::string file = "<code>" + escaped(layout.name) + ".csv</code>";
    const std::string note =
        listed == total
            ? "From " + file + "."
            : fmt::format("The first {} of the {} rows of {}. The search covers {}.", with_commas(listed),
                          with_commas(total), file, held == total ? "them all" : "the first " + with_commas(held));
    return fmt::format(
        "<div class=listing data-name=\"{}\" data-rows=\"{}\">{}<div class=rows "
        "tabindex=0><table>{}<tbody>{}</tbody></table></div>\n"
        "<p class=source>{}</p></div>\n",
        escaped(layout.name), data, total > 12 ? search_form(shown) : "", table_head(shown), rows, note);
}

std::string html_values(const Record& record) {
    // By group, as a record that was read from HDF5 comes.
    std::vector<const Record::Entry*> entries;
    for (const Record::Entry& entry : record.entries()) entries.push_back(&entry);
    const auto group = [](const Record::Entry* entry) { return entry->name.substr(0, entry->name.rfind('/') + 1); };
    std::stable_sort(entries.begin(), entries.end(), [&](auto* a, auto* b) { return group(a) < group(b); });
    std::string html;
    for (const Record::Entry* entry : entries) {
        const std::string text = value_text(*entry);
        if (!text.empty()) html += fmt::format("<div><dt>{}<dd>{}</div>\n", escaped(entry->name), escaped(text));
    }
    return "<dl>" + html + "</dl>\n";
}

}  // namespace covey
