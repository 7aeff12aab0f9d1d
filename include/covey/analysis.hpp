// The one entry to everything that the program does.
#pragma once

#include <covey/core/dataset.hpp>
#include <covey/core/error.hpp>
#include <covey/core/execution.hpp>
#include <covey/core/option.hpp>
#include <covey/core/record.hpp>

#include <concepts>
#include <filesystem>

namespace covey {

/// An option of the table with its value, as text that the command line would take.
struct Setting {
    Setting(std::string option, std::string text) : name(std::move(option)), value(std::move(text)) {}
    Setting(std::string option, const char* text) : Setting(std::move(option), std::string(text)) {}
    Setting(std::string option, bool flag) : Setting(std::move(option), flag ? "true" : "false") {}
    Setting(std::string option, std::integral auto count) : Setting(std::move(option), std::to_string(count)) {}
    Setting(std::string option, double number);

    std::string name;
    std::string value;
};

using Settings = std::vector<Setting>;

/// All that an analysis found: the contents of the folder that the program writes. No call is collective.
class Result {
public:
    /// From the `entries` of another result. Throws `InputError` if they are none, or of a newer format.
    explicit Result(Record entries);

    /// Reads a folder that the program or `save` wrote, in any release up to this one.
    static Result load(const std::filesystem::path& folder);

    /// The finding in a sentence or two.
    [[nodiscard]] const std::string& finding() const;
    [[nodiscard]] const std::vector<std::string>& warnings() const;
    /// The keys of summary.json.
    [[nodiscard]] Record summary() const;

    /// Such as "clusters", for clusters.csv.
    [[nodiscard]] std::vector<std::string> table_names() const;
    /// The table's columns. Throws `InputError`, with the names there are, if there is no such table.
    [[nodiscard]] Record table(std::string_view name) const;

    /// Everything, named as in result.h5.
    [[nodiscard]] const Record& entries() const { return entries_; }

    /// The text of report.html.
    [[nodiscard]] std::string report() const;

    /// Writes the tables, summary.json, result.h5, run.ini and report.html. Throws `InputError` if the folder holds a
    /// finished result, unless that is to be replaced.
    void save(const std::filesystem::path& folder, bool replace = false) const;

private:
    Record entries_;
};

/// "cluster", "overlap", ...: the subcommands that give a result.
std::vector<std::string> analysis_names();

/// The options that the analysis takes, in the order of its help.
std::vector<OptionInfo> option_table(std::string_view analysis);

/// Does what `covey ANALYSIS FILE` does, from reading the file to the findings, and gives every rank the result. With
/// the setting `output` it also writes that folder, and keeps checkpoints there. Throws `InputError` for wrong data or
/// settings, `OutOfMemory` and `Interrupted`, on all ranks.
Result analyse(std::string_view analysis, const std::filesystem::path& file, const Settings& settings = {},
               const Execution& execution = {});

/// The same on data in memory, which every rank passes whole or as its share. Move them in to spare a copy.
Result analyse(std::string_view analysis, Dataset data, const Settings& settings = {}, const Execution& execution = {});

/// The same on several data sets that share variables, as `covey cluster A B C` does.
Result analyse_together(std::string_view analysis, std::vector<Dataset> data, const Settings& settings = {},
                        const Execution& execution = {});

/// Tables that take the place of the files of `covey relate`; an empty one is not given.
struct Annotations {
    /// A list of the samples' names, and one of numbers or texts for each trait. NaN or "" marks a missing value.
    Record traits;
    /// Two lists of texts: variables, and the sets that they are in.
    Record sets;
};

/// Does what `covey relate` does. Its options are those of `option_table("relate")`.
Result relate(const Result& result, const Settings& settings = {}, const Annotations& annotations = {},
              const Execution& execution = {});

/// Does what `covey apply` does. Its options are those of `option_table("apply")`.
Result apply(const Result& result, const std::filesystem::path& file, const Settings& settings = {},
             const Execution& execution = {});
Result apply(const Result& result, Dataset data, const Settings& settings = {}, const Execution& execution = {});

}  // namespace covey
