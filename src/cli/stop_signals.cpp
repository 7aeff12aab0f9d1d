#include "cli/stop_signals.hpp"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <string_view>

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

}  // namespace

std::function<bool()> catch_stop_signals() {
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
    return [] { return stop_signalled.load(); };
}

}  // namespace covey
