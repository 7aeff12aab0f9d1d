#pragma once

#include "core/option_set.hpp"
#include "io/checkpoint_folder.hpp"
#include "parallel/context.hpp"

#include <filesystem>
#include <memory>

namespace covey {

class FolderLock;

struct ResumptionOptions {
    std::optional<double> interval_seconds;
    bool restart = false;

    void declare(OptionSet& options);
};

/// A run's hold on its output folder: the lock, the stop signals and the checkpoints. All calls are collective.
class Resumption {
public:
    /// Throws `InputError` if another job writes to the folder. From here on USR1, TERM and INT ask for a stop at the
    /// next checkpoint.
    Resumption(std::filesystem::path folder, const ResumptionOptions& options, Context& context);
    Resumption(const Resumption&) = delete;
    Resumption& operator=(const Resumption&) = delete;
    ~Resumption();

    /// The store for these data and options, with what an earlier run saved. Throws `InputError` if that is damaged or
    /// belongs to other data or options.
    CheckpointFolder* open(std::uint64_t data_checksum, const OptionSet& options);

    /// Removes the checkpoints, once the result is published.
    void finish();

private:
    std::filesystem::path folder_;
    ResumptionOptions options_;
    Context context_;
    std::unique_ptr<FolderLock> lock_;
    std::optional<CheckpointFolder> store_;
};

}  // namespace covey
