#pragma once

#include "analysis/input/load_input.hpp"
#include "result/findings.hpp"

namespace covey {

/// The part of `cluster`, `overlap`, `graph` or `matrix` that is its own. The driver in analysis_command.cpp and the
/// study runner do the rest.
class Analysis {
public:
    virtual ~Analysis() = default;

    /// Binds the method's options.
    virtual void declare(OptionSet& options) = 0;

    /// Throws `InputError` for options that do not go together; called before any data are read.
    virtual void check_options() const {}

    /// The values of `method` that the settings leave open; several where the data will choose. Empty for the one
    /// given.
    [[nodiscard]] virtual std::vector<std::string> possible_methods() const { return {}; }

    /// Whether every column must stay, as the cells of matrix samples do.
    [[nodiscard]] virtual bool keeps_grid() const { return false; }

    /// The most economical way of holding large data that the settings can work with.
    [[nodiscard]] virtual Holding holding() const { return Holding::whole; }
    /// The same for several data sets.
    [[nodiscard]] virtual Holding holding_of_data_sets() const { return holding(); }

    [[nodiscard]] virtual Input load(const InputOptions& options, const Context& context) const {
        return load_input(options, context, keeps_grid());
    }

    /// The estimate behind `--dry-run`, and behind refusing a run that cannot fit. Not collective.
    [[nodiscard]] virtual Plan plan(const DataSize& size, const Context& context) const = 0;

    /// About so many of the variables, drawn at random, for a pilot. Collective.
    [[nodiscard]] virtual Input part_of(const Input& input, Index count, const Context& context) const;

    /// Collective; all ranks get the same findings, but for `Input::lists_variables`. May use up `input.sample`. Safe
    /// to call from several threads at once with serial contexts.
    [[nodiscard]] virtual Findings run(Input& input, const Context& context) const = 0;

    /// Numbers and flags that compare the findings with a `Simulation`'s truth, for studies.
    [[nodiscard]] virtual Record score(const Findings& findings, const Record& truth) const = 0;
};

/// Whether the run only serves to be timed. It may then shorten a stage that repeats itself, if it enters in the
/// summary under `repeats/STAGE` how many times as long that would be.
inline bool is_pilot(const Input& input) { return input.description.contains("pilot"); }

/// Warns of the options that will have no effect or, given the findings, that had none under the method used.
void warn_of_idle_options(const Analysis& analysis, const OptionSet& options, const Context& context,
                          const Findings* findings = nullptr);

}  // namespace covey
