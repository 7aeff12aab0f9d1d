#pragma once

#include "parallel/communicator.hpp"

#include <covey/core/execution.hpp>

#include <cstdint>
#include <string>
#include <string_view>

namespace covey {

class CheckpointStore;
class Progress;

/// What a computation runs on and reports to. A function that takes one is collective over `comm` unless it says
/// otherwise: all ranks pass equal arguments and get equal results.
struct Context {
    Communicator comm;
    /// Threads in this rank; may differ between ranks.
    int threads = 1;
    std::uint64_t seed = default_seed;
    /// What one rank may use in all, data included; equal on all ranks.
    Index memory_bytes = Index{4} << 30;
    /// Null off the coordinator and in silent contexts.
    Progress* progress = nullptr;
    /// Null on all ranks or on none.
    CheckpointStore* checkpoints = nullptr;
    /// What the stages run on, beyond the data and options; see `keyed_by`.
    std::string stage_inputs;
    /// As in `Execution`. Empty on all ranks or on none.
    std::function<bool()> should_stop;

    /// For use inside a task: one rank, one thread and its share of the memory, silent, without checkpoints.
    [[nodiscard]] Context serial() const;
    /// The same ranks and threads, silent and without checkpoints: for short calls repeated many times.
    [[nodiscard]] Context quiet() const;

    /// For stages whose input is itself a result, which a resumed run with another budget or processor may find
    /// differently: their checkpoints count only for an equal fingerprint.
    [[nodiscard]] Context keyed_by(std::string_view fingerprint) const;
    [[nodiscard]] Context keyed_by(std::uint64_t fingerprint) const { return keyed_by(std::to_string(fingerprint)); }

    /// Whether this rank was asked to stop. Not collective; safe on any thread.
    [[nodiscard]] bool stop_requested() const;
    /// Throws `Interrupted` if any rank was, unless there are checkpoints: then the next save does.
    void stop_if_requested() const;

    /// Messages name an option by its field in backquotes, as `max_clusters` or `rule=average`.
    void warn(const std::string& message) const;
    void note(const std::string& message) const;
};

/// Shows and times a stage for as long as it lives. Not collective.
class Stage {
public:
    Stage(const Context& context, std::string_view name);
    Stage(const Stage&) = delete;
    Stage& operator=(const Stage&) = delete;
    ~Stage();

    /// The share done, from 0 to 1.
    void advance(double share) const;

private:
    Progress* progress_;
};

/// Throws `OutOfMemory`, which ends in `remedy`, if so many doubles exceed the memory budget.
void require_memory_for(double cells, const std::string& what, std::string_view remedy, const Context& context);

}  // namespace covey
