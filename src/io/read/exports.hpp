// What is known about the tables that particular tools export. No parser names a tool.
#pragma once

#include <array>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace covey {

/// A name without its case and punctuation, which R, pandas and SPSS each change in their own way.
class PlainName {
public:
    explicit PlainName(std::string_view name);

    /// Whether it is one of these patterns, which are parted by spaces and written like `start_date`. A pattern may
    /// have a * at either end; without one, the breaks between its words need not match.
    [[nodiscard]] bool is_among(std::string_view patterns) const;

    /// Its words in lower case, joined by _.
    [[nodiscard]] const std::string& words() const { return words_; }

private:
    std::string words_;
};

/// Each list holds patterns for `PlainName::is_among`.
struct KnownExport {
    std::string_view tool;
    /// The table is this tool's if it has a name from each of these lists.
    std::array<std::string_view, 4> signature;
    /// Names that stand among the measurements without being any.
    std::string_view metadata = {};
    /// The kinds of column that hold the samples, best first; those of the first kind present are the only ones.
    std::string_view sample_columns = {};
    /// Columns in which a mark rules out the row.
    std::string_view flags = {};
    /// The names of rows of codes between the header and the data.
    std::string_view code_rows = {};
    bool variables_in_rows = false;
    /// Whole numbers in it are raw counts.
    bool holds_counts = false;
    /// It holds intensities on a linear scale, with 0 for what was not measured.
    bool holds_intensities = false;
};

/// The export to which the names in these lists belong, or null.
const KnownExport* recognise_export(std::initializer_list<const std::vector<std::string>*> name_lists);

/// Whether a column of this name, beside samples, describes the gene or protein of each row.
bool is_annotation_name(const PlainName& name);

/// Whether rows of these names, under this heading, are genes, probes, proteins or taxa.
bool are_feature_names(const std::vector<std::string>& names, std::string_view heading);

/// If the names are of several prices for each of several securities, the shell pattern of their closing prices.
std::optional<std::string> closing_price_pattern(const std::vector<std::string>& names);

/// A table with more columns is not taken for a long one.
inline constexpr std::size_t widest_long_table = 24;

/// What long tables call their columns; the values' names are best first.
extern const std::string_view long_sample_names;
extern const std::string_view long_variable_names;
extern const std::string_view long_value_names;

/// What tools write in a header for a column that has no name of its own there.
extern const std::string_view header_fillers;

/// Each of the patterns in a list.
std::vector<std::string_view> each_pattern(std::string_view patterns);

}  // namespace covey
