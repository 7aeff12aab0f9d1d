#include "parallel/tasks.hpp"

#include "core/checkpoint_store.hpp"
#include "core/stopwatch.hpp"
#include "core/work_counter.hpp"

#include <omp.h>

#include <atomic>
#include <exception>
#include <mutex>
#include <utility>

namespace covey {
namespace {

/// Ranks meet this often to pool results. Each meeting idles a rank for part of a task, so rounds last many tasks.
constexpr double shortest_round_seconds = 2;
constexpr double tasks_per_round = 20;
constexpr double longest_round_seconds = 300;

/// Deals back and forth, so that tasks sorted by cost give every rank an equal load.
int dealt_rank(Index position, int ranks) {
    const auto seat = static_cast<int>(position % ranks);
    return position / ranks % 2 == 0 ? seat : ranks - 1 - seat;
}

std::vector<Index> dealt_to_this_rank(const std::vector<Index>& tasks, const Communicator& comm) {
    std::vector<Index> mine;
    for (Index position = 0; position < std::ssize(tasks); ++position) {
        if (dealt_rank(position, comm.size()) == comm.rank()) mine.push_back(tasks[position]);
    }
    return mine;
}

}  // namespace

TaskRounds::TaskRounds(const Context& context, const std::string& stage, Index count)
    : comm_(context.comm),
      shown_(context, stage),
      checkpoint_(context, stage + " of " + std::to_string(count)),
      records_(count),
      known_(count) {
    if (const auto saved = checkpoint_.restore()) unpack(*saved);
}

bool TaskRounds::deal() {
    pending_ = indices(std::ssize(known_));
    std::erase_if(pending_, [&](Index task) { return known_[task] == 1; });
    own_ = dealt_to_this_rank(pending_, comm_);
    return !pending_.empty();
}

void TaskRounds::set(Index task, Record record) {
    records_[task] = std::move(record);
    known_[task] = 1;
}

void TaskRounds::advance(double own_tasks) const {
    const double done = static_cast<double>(known_.size() - pending_.size()) + own_tasks * comm_.size();
    shown_.advance(std::min(1.0, done / static_cast<double>(known_.size())));
}

void TaskRounds::pool() {
    if (comm_.size() > 1) {
        std::vector<std::string> gathered = comm_.all_gather(pack(own_).to_bytes());
        std::exchange(gathered[comm_.rank()], {});
        for (int rank = 0; rank < comm_.size(); ++rank) {
            if (rank != comm_.rank()) unpack(Record::from_bytes(std::exchange(gathered[rank], {})));
        }
    }
    save();
}

void TaskRounds::save() const {
    const auto state = [&] { return comm_.is_coordinator() ? pack(indices(std::ssize(known_))) : Record(); };
    std::ranges::count(known_, 0) == 0 ? checkpoint_.finish(state) : checkpoint_.offer(state);
}

Record TaskRounds::pack(std::vector<Index> tasks) const {
    std::erase_if(tasks, [&](Index task) { return known_[task] == 0; });
    std::vector<std::string> encoded;
    encoded.reserve(tasks.size());
    for (const Index task : tasks) encoded.push_back(records_[task].to_bytes());
    Record packed;
    packed.set("tasks", std::move(tasks)).set("records", std::move(encoded));
    return packed;
}

void TaskRounds::unpack(const Record& packed) {
    const auto& tasks = packed.get<std::vector<Index>>("tasks");
    const auto& encoded = packed.get<std::vector<std::string>>("records");
    for (std::size_t i = 0; i < tasks.size(); ++i) set(tasks[i], Record::from_bytes(encoded[i]));
}

void parallel_for(Index count, int threads, const std::function<void(Index)>& work) {
    if (threads <= 1 || count <= 1) {
        for (Index index = 0; index < count; ++index) work(index);
        return;
    }
    std::atomic<Index> failed_index = count;
    std::exception_ptr failure;
    std::mutex failure_mutex;
#pragma omp parallel for schedule(dynamic) num_threads(threads)
    for (Index index = 0; index < count; ++index) {
        if (index > failed_index) continue;
        try {
            work(index);
        } catch (...) {
            const std::scoped_lock lock(failure_mutex);
            if (index < failed_index) {
                failed_index = index;
                failure = std::current_exception();
            }
        }
    }
    if (failure) std::rethrow_exception(failure);
}

std::vector<Record> share_tasks(const Context& context, const std::string& stage, Index count,
                                const std::function<Record(Index)>& task) {
    TaskRounds rounds(context, stage, count);
    const int main_thread = omp_get_thread_num();
    const auto interval = context.checkpoints == nullptr ? std::nullopt : context.checkpoints->requested_interval();
    double round_seconds = shortest_round_seconds;

    while (rounds.deal()) {
        const std::vector<Index>& mine = rounds.own();
        const Stopwatch round;
        std::atomic<Index> finished = 0;
        const auto round_is_over = [&] {
            return finished > 0 && (context.stop_requested() ||
                                    round.seconds() > std::min(round_seconds, interval.value_or(round_seconds)));
        };
        {
            const DividedWork divided(context.comm.size());
            context.comm.agree([&] {
                parallel_for(std::ssize(mine), context.threads, [&](Index position) {
                    if (round_is_over()) return;
                    rounds.set(mine[position], task(mine[position]));
                    const Index done = ++finished;
                    if (omp_get_thread_num() == main_thread) rounds.advance(static_cast<double>(done));
                });
            });
        }
        const double task_seconds = round.seconds() * context.threads / static_cast<double>(finished + 1);
        const Index slowest_milliseconds = context.comm.max(static_cast<Index>(1000 * task_seconds));
        round_seconds = std::clamp(tasks_per_round * static_cast<double>(slowest_milliseconds) / 1000,
                                   shortest_round_seconds, longest_round_seconds);
        rounds.pool();
    }
    return rounds.release();
}

std::vector<Record> do_tasks_together(const Context& context, const std::string& stage, Index count,
                                      const std::function<Record(Index)>& task) {
    TaskRounds rounds(context, stage, count);
    rounds.deal();
    for (double done = 0; const Index next : rounds.pending()) {
        rounds.set(next, task(next));
        rounds.advance(++done / context.comm.size());
        rounds.save();
    }
    return rounds.release();
}

void fill_columns(const Context& context, Matrix& result, Index width, const std::function<void(Range)>& fill) {
    context.stop_if_requested();
    const Communicator& comm = context.comm;
    const std::vector<Range> blocks = blocks_of(result.cols(), width);
    const Index block_count = std::ssize(blocks);
    const Index wave_length = comm.size() == 1 ? block_count : 4 * comm.max(context.threads) * comm.size();
    std::exception_ptr failure;
    {
        const DividedWork divided(comm.size());
        Broadcasts broadcasts(comm);
        for (const Range wave : blocks_of(block_count, wave_length)) {
            const std::vector<Index> mine = dealt_to_this_rank(indices(wave.size()), comm);
            try {
                if (!failure)
                    parallel_for(std::ssize(mine), context.threads,
                                 [&](Index i) { fill(blocks[wave.begin + mine[i]]); });
            } catch (...) {
                failure = std::current_exception();  // the other ranks still wait for this one's broadcasts
            }
            for (Index position = 0; position < wave.size(); ++position) {
                const Range block = blocks[wave.begin + position];
                const std::span values(result.data() + block.begin * result.rows(), block.size() * result.rows());
                broadcasts.start(values, dealt_rank(position, comm.size()));
            }
        }
    }
    comm.agree([&] {
        if (failure) std::rethrow_exception(failure);
    });
}

}  // namespace covey
