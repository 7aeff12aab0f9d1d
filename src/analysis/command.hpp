#pragma once

#include "core/option_set.hpp"
#include "parallel/communicator.hpp"

#include <covey/analysis.hpp>

#include <memory>

namespace covey {

/// How a subcommand was called, by the program or through the library, once its options are filled in.
struct Invocation {
    std::string_view name;
    std::string_view usage;
    /// The whole command, quoted for a shell.
    std::string command_line;
    const OptionSet& options;
    Execution execution;
    Communicator world;
    /// Take the place of the data files, the result folder and the files of annotations.
    std::vector<Dataset> data;
    const Result* result = nullptr;
    const Annotations* annotations = nullptr;
    /// A library caller gets the result itself, and so need not name a folder for it.
    bool needs_output = true;

    /// Throws `InputError` that says to give `what` if the value is empty.
    void require(const std::string& value, std::string_view what) const {
        if (!value.empty()) return;
        throw InputError("give " + std::string(what) + ": covey " + std::string(name) + ' ' + std::string(usage));
    }
};

/// What a subcommand has to show, on the coordinator.
struct Outcome {
    /// What was done, for standard output unless the user asked for quiet.
    std::string remark;
    /// What the user asked to see.
    std::string answer;
    /// The entries of a `Result`.
    Record result;
};

/// One subcommand with its settings.
class Command {
public:
    virtual ~Command() = default;

    virtual void declare(OptionSet& options) = 0;

    /// Declares further options that depend on the first word, as those of `simulate` do on the model.
    virtual void declare_for_operand(OptionSet& /*options*/, std::string_view /*operand*/) {}

    /// Text for the help, after the summary.
    [[nodiscard]] virtual std::string description() const { return ""; }

    /// Collective. Prints nothing, and reports failure by throwing.
    virtual Outcome run(Invocation& invocation) = 0;
};

}  // namespace covey
