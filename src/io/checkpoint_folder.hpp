#pragma once

#include "core/checkpoint_store.hpp"
#include "core/stopwatch.hpp"

#include <atomic>
#include <filesystem>
#include <future>

namespace covey {

/// Checkpoints as one sealed file for each stage. Stages are deterministic, so any subset of the files is a valid
/// checkpoint, and a flush that is cut short loses only what it had not written yet. A thread of its own writes, so
/// that the ranks do not wait for the disk; its processor time counts as spent.
class CheckpointFolder : public CheckpointStore {
public:
    /// `identity` holds the texts that must be equal for a file to belong to this run; their names appear in messages.
    /// Without an interval, flushes come every 30 s, but not while the last is still being written.
    CheckpointFolder(std::filesystem::path folder, Record identity, std::optional<double> interval_seconds);

    /// The store of a run inside this one.
    [[nodiscard]] CheckpointFolder nested(const std::string& name) const;

    /// Reads all files, nested ones too, and counts them. Throws `InputError` for a damaged or foreign one.
    [[nodiscard]] Index verify() const;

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
    Record identity_;
    std::optional<double> interval_seconds_;
    std::map<std::filesystem::path, Record> pending_;
    Stopwatch since_flush_;
    std::atomic<double> writing_seconds_ = 0;
    /// Last, because its destructor waits for the thread that uses the other members.
    std::shared_future<void> writing_;
};

}  // namespace covey
