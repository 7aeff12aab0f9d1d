#pragma once

#include "core/scratch_file.hpp"
#include "core/stopwatch.hpp"

#include <covey/core/record.hpp>

#include <map>
#include <optional>
#include <string>

namespace covey {

/// Keeps the states of long stages between runs. Methods reach it through `Checkpoint` and `share_tasks`.
/// Every rank has one, but only `requested_interval` and `folder` are called off the coordinator.
class CheckpointStore {
public:
    virtual ~CheckpointStore() = default;

    /// What an earlier run saved under the key.
    virtual std::optional<Record> load(const std::string& key) = 0;
    /// Holds the state in memory until the next `flush`.
    virtual void put(const std::string& key, Record state) = 0;
    /// Starts to write, sync and free all that was put since the last flush. Throws `Error` if an earlier one failed.
    virtual void flush() = 0;
    /// Waits until all flushes are on the disk. Throws `Error` if one failed, also when called again.
    virtual void wait_for_writes() {}
    /// Whether the interval between periodic flushes has passed.
    [[nodiscard]] virtual bool flush_due() const = 0;
    /// The seconds between flushes, if the user chose them. Equal on all ranks.
    [[nodiscard]] virtual std::optional<double> requested_interval() const { return std::nullopt; }
    /// Where a stage may keep files that are too large for a state.
    [[nodiscard]] virtual std::string folder() const { return ScratchFile::temporary_folder(); }

    /// The name with a count of its earlier uses in this run, so that a repeated stage gets a key of its own.
    std::string next_key(const std::string& name) { return name + '#' + std::to_string(uses_[name]++); }

    /// Runs a step of making or writing checkpoints, and adds its time to `spent_seconds`.
    template <class Step>
    void timed(const Step& step) {
        const Stopwatch watch;
        step();
        spent_seconds_ += watch.seconds();
    }
    [[nodiscard]] virtual double spent_seconds() const { return spent_seconds_; }

private:
    double spent_seconds_ = 0;
    std::map<std::string, Index> uses_;
};

}  // namespace covey
