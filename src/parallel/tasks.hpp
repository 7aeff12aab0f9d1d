#pragma once

#include "parallel/checkpoint.hpp"

#include <functional>
#include <string>
#include <vector>

namespace covey {

/// Calls `work(0..count-1)` on up to `threads` threads of this rank, handing out indices in order as threads come free.
/// BLAS runs on one thread inside. Rethrows the exception of the lowest index that threw. Not collective.
void parallel_for(Index count, int threads, const std::function<void(Index)>& work);

/// The books of a stage's numbered tasks: which are done, their results, and their checkpoint. Ranks work in rounds,
/// from `deal` to `pool`. Making it and those two are collective.
class TaskRounds {
public:
    /// Starts from what an earlier run saved.
    TaskRounds(const Context& context, const std::string& stage, Index count);

    /// Deals out the pending tasks; false if there are none.
    bool deal();
    [[nodiscard]] const std::vector<Index>& pending() const { return pending_; }
    /// This rank's, of which it may do any.
    [[nodiscard]] const std::vector<Index>& own() const { return own_; }
    /// Safe on any thread.
    void set(Index task, Record record);
    /// Shows that this rank has done so many in this round.
    void advance(double own_tasks) const;
    /// Gives every rank the others' results, and saves them.
    void pool();
    void save() const;

    [[nodiscard]] std::vector<Record> release() { return std::move(records_); }

private:
    /// Those of the tasks that are known, in a form that `unpack` takes.
    [[nodiscard]] Record pack(std::vector<Index> tasks) const;
    void unpack(const Record& packed);

    Communicator comm_;
    Stage shown_;
    Checkpoint checkpoint_;
    std::vector<Record> records_;
    std::vector<char> known_;  // not vector<bool>: threads set neighbouring entries
    std::vector<Index> pending_;
    std::vector<Index> own_;
};

/// Runs each of `count` tasks once, on some thread of some rank, and returns all their records, in order, on every
/// rank. Shows progress as `stage`, agrees on errors, and checkpoints finished tasks. Rank r takes every size-th task,
/// so put costly tasks first. A task makes no collective call: give `context.serial()` to what it calls.
std::vector<Record> share_tasks(const Context& context, const std::string& stage, Index count,
                                const std::function<Record(Index)>& task);

/// The same for collective tasks, which all ranks do together, one after the other. The checkpoints are the same too.
std::vector<Record> do_tasks_together(const Context& context, const std::string& stage, Index count,
                                      const std::function<Record(Index)>& task);

/// Fills a matrix that every rank holds. `fill(columns)` writes `result.middleCols(...)` for one block of `width`
/// columns, on some thread of some rank; finished blocks travel while the next are computed. Silent and without
/// checkpoints, so it suits products inside iterations.
void fill_columns(const Context& context, Matrix& result, Index width, const std::function<void(Range)>& fill);

}  // namespace covey
