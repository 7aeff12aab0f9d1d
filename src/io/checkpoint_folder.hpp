#pragma once

#include "core/checkpoint_store.hpp"
#include "core/stopwatch.hpp"

#include <atomic>
#include <filesystem>
#include <functional>
#include <future>

namespace covey {

/// What must be equal for a saved stage to belong to this run.
struct StageIdentity {
    struct Term {
        /// Appears in messages.
        std::string name;
        std::string value;
        /// A file from a release without this option agrees with its default.
        bool is_default = false;
        /// What earlier releases wrote for the same.
        std::optional<std::string> earlier_value = {};
    };
    std::vector<Term> terms;
    /// A file of another revision is from the same run, but no longer of use.
    Index revision = 1;
};

/// The identity of the stage with this key.
using StageIdentities = std::function<StageIdentity(const std::string& key)>;

/// Checkpoints as one sealed file for each stage. Stages are deterministic, so any subset of the files is a valid
/// checkpoint, and a flush that is cut short loses only what it had not written yet. A thread of its own writes, so
/// that the ranks do not wait for the disk; its processor time counts as spent.
class CheckpointFolder : public CheckpointStore {
public:
    /// Without an interval, flushes come every 30 s, but not while the last is still being written.
    CheckpointFolder(std::filesystem::path folder, StageIdentities identities, std::optional<double> interval_seconds);

    /// The store of a run inside this one.
    [[nodiscard]] CheckpointFolder nested(const std::string& name) const;

    /// Reads all files, nested ones too, and counts those of use. Throws `InputError` for a damaged or foreign one.
    [[nodiscard]] Index verify();

    /// The files that `verify` found to be of another revision, with their stages.
    [[nodiscard]] const std::map<std::filesystem::path, std::string>& outdated() const { return outdated_; }

    /// Keeps the outdated files, which another release can still resume from.
    void remove() const;

    std::optional<Record> load(const std::string& key) override;
    void put(const std::string& key, Record state) override;
    void flush() override;
    void wait_for_writes() override;
    [[nodiscard]] bool flush_due() const override;
    [[nodiscard]] std::optional<double> requested_interval() const override { return interval_seconds_; }
    [[nodiscard]] std::string folder() const override { return folder_.string(); }
    [[nodiscard]] double spent_seconds() const override;

private:
    [[nodiscard]] std::filesystem::path path_of(const std::string& key) const;
    [[nodiscard]] Record read_checked(const std::filesystem::path& path) const;

    std::filesystem::path folder_;
    StageIdentities identities_;
    std::map<std::filesystem::path, std::string> outdated_;
    std::optional<double> interval_seconds_;
    std::map<std::filesystem::path, Record> pending_;
    Stopwatch since_flush_;
    std::atomic<double> writing_seconds_ = 0;
    /// Last, because its destructor waits for the thread that uses the other members.
    std::shared_future<void> writing_;
};

}  // namespace covey
