#include "cli/resumption.hpp"

#include "io/folder_lock.hpp"

#include <covey/core/version.hpp>

#include <fmt/core.h>
#include <unistd.h>

#include <csignal>
#include <utility>

namespace covey {
namespace {

std::atomic<bool> stop_signalled{false};
static_assert(decltype(stop_signalled)::is_always_lock_free, "a signal handler sets it");

void on_stop_signal(int signal) {
    stop_signalled = true;
    if (signal != SIGINT) return;
    constexpr std::string_view hint = "\ncovey: stopping at the next checkpoint; press Ctrl-C again to stop at once\n";
    [[maybe_unused]] const auto written = write(STDERR_FILENO, hint.data(), hint.size());
}

void catch_stop_signals() {
    struct sigaction action {};
    action.sa_handler = on_stop_signal;
    action.sa_flags = SA_RESTART;
    // These two may come twice, from SLURM and from mpirun.
    sigaction(SIGUSR1, &action, nullptr);
    sigaction(SIGTERM, &action, nullptr);
    action.sa_flags |= static_cast<int>(SA_RESETHAND);
    sigaction(SIGINT, &action, nullptr);
    // A file-size limit then fails the write, with a message, instead of ending the process.
    action.sa_handler = SIG_IGN;
    sigaction(SIGXFSZ, &action, nullptr);
}

/// The checksum stands for the input file, so that the file may move between two runs.
Record run_identity(std::uint64_t data_checksum, const OptionSet& options) {
    Record identity;
    identity.set("covey version", version());
    for (const Option& option : options.options()) {
        if (!option.affects_result || option.name == "data" || option.name == "design") continue;
        identity.set("--" + option.name, option.text().value_or("unset"));
    }
    return identity.set("input checksum", fmt::format("{:016x}", data_checksum));
}

}  // namespace

void ResumptionOptions::declare(OptionSet& options) {
    options.add("checkpoint-every", interval_seconds, "seconds between checkpoints (default: 30)")
        .shown_as("SECONDS")
        .at_least(0)
        .incidental();
    options.add("restart", restart, "discard the checkpoints in the folder instead of resuming").incidental();
}

Resumption::Resumption(std::filesystem::path folder, const ResumptionOptions& options, Context& context)
    : folder_(std::move(folder)), options_(options), context_(context) {
    context.should_stop = [] { return stop_signalled.load(); };
    catch_stop_signals();
    context_.comm.barrier();  // once the lock file shows, every rank survives a signal
    context_.comm.on_coordinator([&] { lock_ = std::make_unique<FolderLock>(folder_); });
}

Resumption::~Resumption() = default;

CheckpointFolder* Resumption::open(std::uint64_t data_checksum, const OptionSet& options) {
    const std::filesystem::path path = folder_ / "covey-checkpoints";
    CheckpointFolder& store = store_.emplace(path, run_identity(data_checksum, options), options_.interval_seconds);
    context_.comm.on_coordinator([&] {
        if (options_.restart) store.remove();
        if (store.verify() > 0) context_.note(fmt::format("resuming from the checkpoints in {}", path.string()));
    });
    return &store;
}

void Resumption::finish() {
    context_.comm.on_coordinator([&] {
        if (store_) store_->remove();
    });
}

}  // namespace covey
