#pragma once

#include "analysis/run_options.hpp"
#include "io/checkpoint_folder.hpp"
#include "io/write/result_folder.hpp"
#include "result/findings.hpp"

namespace covey {

/// The options of the subcommands that write a result folder.
struct FolderOptions : RunOptions {
    bool no_report = false;
    std::optional<double> checkpoint_seconds;
    bool restart = false;

    void declare(OptionSet& options);
    /// For the subcommands that can run long.
    void declare_checkpoints(OptionSet& options);
};

/// A run's hold on its output folder, from the lock and the checkpoints to the finished files. Without a folder, the
/// run keeps no checkpoints and writes nothing. All calls are collective.
class OutputFolder {
public:
    /// Throws `InputError` if the folder cannot be written, or holds another job or a result that must stay.
    OutputFolder(const FolderOptions& options, const Invocation& invocation, Run& run);

    /// Whether an earlier run has left any.
    [[nodiscard]] bool has_checkpoints() const;

    /// Gives the run's context a store, with what an earlier run saved. Throws `InputError` if that is damaged or
    /// belongs to other data or options.
    CheckpointFolder* resume(StageIdentities identities);

    /// Makes the result, whose summary gains the log's warnings, notes and times; writes its files; and then removes
    /// the checkpoints.
    Outcome publish(Findings findings);

private:
    const FolderOptions& options_;
    const Invocation& invocation_;
    Run& run_;
    /// On the coordinator only.
    std::optional<ResultFolder> folder_;
    std::optional<CheckpointFolder> store_;
};

}  // namespace covey
