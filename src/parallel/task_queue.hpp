#pragma once

#include "parallel/context.hpp"

#include <atomic>
#include <functional>
#include <vector>

namespace covey {

/// Independent tasks of uneven and unknown length.
class QueuedWork {
public:
    virtual ~QueuedWork() = default;

    /// Runs on some thread of some rank and makes no collective call. May throw `Interrupted` once `abandon` is set.
    [[nodiscard]] virtual Record run(Index task, const std::atomic<bool>& abandon) const = 0;
    /// Hears each result, on the coordinator's main thread.
    virtual void receive(Index task, Record result) = 0;
    /// Called there every few milliseconds, also while tasks run, and so as soon as a stop is known.
    virtual void tick(bool stopping) = 0;
};

/// Hands the tasks, in order, to the threads of all ranks as they come free. Each rank's main thread only passes
/// messages and otherwise sleeps, so the coordinator's cores work too. Returns false if any rank was asked to
/// stop. An error in any of the work's calls also stops all ranks, which then throw it.
bool hand_out_tasks(const Context& context, const std::vector<Index>& tasks, QueuedWork& work);

}  // namespace covey
