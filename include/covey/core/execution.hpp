#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

namespace covey {

inline constexpr std::uint64_t default_seed = 1;

/// Where and with what resources a call runs. `seed` can change its result, and so can a lack of memory.
struct Execution {
    /// `MPI_Comm_c2f(communicator)` makes the call collective: every rank passes the same data and options and gets the
    /// same result. Without it the call runs in this process alone and MPI need not be initialised.
    std::optional<int> communicator;
    /// Threads in each rank; by default its share of the cores it may use.
    std::optional<int> threads;
    /// Bytes that each rank may use; by default its share of the machine, cgroup or SLURM allocation.
    std::optional<std::int64_t> memory_bytes;
    std::uint64_t seed = default_seed;
    /// Receives each warning, on rank 0. By default warnings go to standard error.
    std::function<void(const std::string&)> on_warning;
    /// Receives each remark on what was read or decided, on rank 0.
    std::function<void(const std::string&)> on_note;
    /// Receives the stage at hand and the share of it that is done, on rank 0 and on the calling thread: 0 when a stage
    /// begins and 1 when it ends. An inner stage is named "outer: inner".
    std::function<void(const std::string& stage, double share)> on_progress;
    /// Asked between pieces of work, on any thread. Once it says yes on some rank, all ranks throw `Interrupted`.
    std::function<bool()> should_stop;
};

}  // namespace covey
