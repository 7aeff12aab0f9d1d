#pragma once

#include "analysis/input/load_input.hpp"
#include "core/table.hpp"

#include <filesystem>
#include <functional>

namespace covey {

/// What an analysis found, in the form that the files and the report are made from.
struct Findings {
    /// The finding in one sentence; it opens standard output and the report.
    std::string headline;
    /// Scalars and short lists for summary.json: `method`, `k`, chosen tuning values, `converged`, ... The driver adds
    /// `n`, `p`, `input`, `warnings` and `seconds`.
    Record summary;
    /// Estimates and curves for result.h5. Those about variables cover the kept ones, in order. `labels` counts from 1,
    /// as `to_file_labels` gives it.
    Record arrays;
    /// Each becomes NAME.csv, and tables/NAME in result.h5.
    std::vector<Table> tables;

    /// A file too large for one rank, which all ranks write together.
    struct SharedFile {
        std::string name;
        std::function<void(const std::filesystem::path&, const Context&)> write;
    };
    std::vector<SharedFile> shared_files;
};

/// The part of `cluster`, `overlap`, `graph` or `matrix` that is its own. The driver in analysis_command.cpp and the
/// study runner do the rest.
class Analysis {
public:
    virtual ~Analysis() = default;

    /// Binds the method's options.
    virtual void declare(OptionSet& options) = 0;

    /// Throws `InputError` for options that do not go together; called before any data are read.
    virtual void check_options() const {}

    [[nodiscard]] virtual Input load(const InputOptions& options, const Context& context) const {
        return load_input(options, context, false);
    }

    /// The estimate behind `--dry-run`, and behind refusing a run that cannot fit. Not collective.
    [[nodiscard]] virtual Plan plan(const DataSize& size, const Context& context) const = 0;

    /// Collective; all ranks get the same findings. May use up `input.sample`. Safe to call from several threads at
    /// once with serial contexts.
    [[nodiscard]] virtual Findings run(Input& input, const Context& context) const = 0;

    /// Numbers and flags that compare the findings with a `Simulation`'s truth, for studies.
    [[nodiscard]] virtual Record score(const Findings& findings, const Record& truth) const = 0;
};

}  // namespace covey
