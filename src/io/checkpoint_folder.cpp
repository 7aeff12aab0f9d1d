#include "io/checkpoint_folder.hpp"

#include "core/checksum.hpp"
#include "io/sealed_file.hpp"
#include "io/write/atomic_file.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <ctime>
#include <utility>

namespace covey {
namespace {

/// Returns the processor seconds of the calling thread, which must be a new one.
double write_checkpoints(const std::filesystem::path& folder, std::map<std::filesystem::path, Record> files) {
    std::error_code reported_by_the_write;
    if (std::filesystem::create_directories(folder, reported_by_the_write)) sync_path(folder.parent_path());
    for (; !files.empty(); files.erase(files.begin())) write_sealed_file(files.begin()->first, files.begin()->second);
    timespec used{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    return static_cast<double>(used.tv_sec) + 1e-9 * static_cast<double>(used.tv_nsec);
}

Index revision_in(const Record& contents) {
    return contents.contains("revision") ? contents.get<Index>("revision") : 1;
}

}  // namespace

CheckpointFolder::CheckpointFolder(std::filesystem::path folder, StageIdentities identities,
                                   std::optional<double> interval_seconds)
    : folder_(std::move(folder)), identities_(std::move(identities)), interval_seconds_(interval_seconds) {}

CheckpointFolder CheckpointFolder::nested(const std::string& name) const {
    return {folder_ / name, identities_, interval_seconds_};
}

Index CheckpointFolder::verify() {
    Index count = 0;
    std::error_code failure;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(folder_, failure)) {
        if (entry.path().extension() != ".checkpoint") continue;
        const Record contents = read_checked(entry.path());
        const auto& stage = contents.get<std::string>("stage");
        if (revision_in(contents) == identities_(stage).revision) {
            ++count;
        } else {
            outdated_[entry.path()] = stage.substr(0, stage.rfind('#'));
        }
    }
    if (failure && failure != std::errc::no_such_file_or_directory) {
        throw InputError(fmt::format("cannot use {} for checkpoints: {}; move it away, or give another folder with -o",
                                     folder_.string(), failure.message()));
    }
    return count;
}

void CheckpointFolder::remove() const {
    if (writing_.valid()) writing_.wait();
    std::error_code failure;
    if (outdated_.empty()) std::filesystem::remove_all(folder_, failure);
    std::error_code gone;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(folder_, gone)) {
        if (!failure && !entry.is_directory() && !outdated_.contains(entry.path()))
            std::filesystem::remove(entry, failure);
    }
    if (failure) throw Error(fmt::format("cannot remove {}: {}", folder_.string(), failure.message()));
}

std::optional<Record> CheckpointFolder::load(const std::string& key) {
    std::error_code ignored;
    if (!std::filesystem::exists(path_of(key), ignored)) return std::nullopt;
    return read_checked(path_of(key)).group("state");
}

void CheckpointFolder::put(const std::string& key, Record state) {
    Record contents;
    const StageIdentity identity = identities_(key);
    for (const StageIdentity::Term& term : identity.terms) contents.set("identity/" + term.name, term.value);
    contents.set("stage", key).set("revision", identity.revision).add("state", std::move(state));
    pending_[path_of(key)] = std::move(contents);
}

void CheckpointFolder::flush() {
    wait_for_writes();
    since_flush_ = {};
    if (pending_.empty()) return;
    writing_ = std::async(std::launch::async, [this, files = std::exchange(pending_, {})]() mutable {
        writing_seconds_ += write_checkpoints(folder_, std::move(files));
    });
}

void CheckpointFolder::wait_for_writes() {
    if (writing_.valid()) writing_.get();
}

double CheckpointFolder::spent_seconds() const {
    const Stopwatch waiting;
    if (writing_.valid()) writing_.wait();
    return CheckpointStore::spent_seconds() + waiting.seconds() + writing_seconds_;
}

bool CheckpointFolder::flush_due() const {
    constexpr double usual_seconds = 30;
    if (interval_seconds_) return since_flush_.seconds() >= *interval_seconds_;
    const bool busy = writing_.valid() && writing_.wait_for(std::chrono::seconds(0)) != std::future_status::ready;
    return !busy && since_flush_.seconds() >= usual_seconds;
}

std::filesystem::path CheckpointFolder::path_of(const std::string& key) const {
    return folder_ / fmt::format("{:016x}.checkpoint", checksum(key, identities_(key).revision - 1));
}

Record CheckpointFolder::read_checked(const std::filesystem::path& path) const {
    Record contents;
    try {
        contents = read_sealed_file(path);
    } catch (const Error& error) {
        throw InputError(
            fmt::format("{}; delete this checkpoint to redo its stage, or give --restart to redo all", error.what()));
    }
    const auto refuse = [&](const std::string& name, const std::string& saved, const std::string& now) {
        throw InputError(
            fmt::format("the checkpoints in {} are from another run ({}: {} then, {} now); repeat that run to resume "
                        "it, give another folder with -o, or give --restart to discard them",
                        folder_.string(), name, saved, now));
    };
    for (const auto& [name, value, is_default, earlier_value] : identities_(contents.get<std::string>("stage")).terms) {
        const auto* saved = contents.find<std::string>("identity/" + name);
        if (saved == nullptr ? !is_default : *saved != value && *saved != earlier_value)
            refuse(name, saved == nullptr ? "unset" : *saved, value);
    }
    return contents;
}

}  // namespace covey
