// Letters to the coordinator: {slots} once, {task, result} for each task, {stop}, and {gone} last of all.
// Letters from it: {assigned} for each task, and {dismissed} last of all.
#include "parallel/task_queue.hpp"

#include "parallel/mailbox.hpp"

#include <covey/core/error.hpp>

#include <omp.h>

#include <condition_variable>
#include <mutex>
#include <utility>

namespace covey {
namespace {

/// The threads of one rank, with the tasks they have yet to start and the letters they have yet to send.
class WorkerPool {
public:
    explicit WorkerPool(const QueuedWork& work) : work_(work) {}

    void assign(Index task) {
        const std::scoped_lock lock(mutex_);
        waiting_.push_back(task);
        task_came_.notify_one();
    }

    void dismiss() {
        const std::scoped_lock lock(mutex_);
        dismissed_ = true;
        task_came_.notify_all();
    }

    /// Runs the next task. False once dismissed, or if none is waiting and `patient` is not set.
    bool run_next(bool patient) {
        std::unique_lock lock(mutex_);
        if (patient) task_came_.wait(lock, [&] { return dismissed_ || !waiting_.empty(); });
        if (dismissed_ || waiting_.empty()) return false;
        const Index task = waiting_.front();
        waiting_.pop_front();
        lock.unlock();
        guarded([&] { post(Record().set("task", task).add("result", work_.run(task, dismissed_))); });
        return true;
    }

    /// Keeps the first failure for the end, and asks for a stop.
    void guarded(const std::function<void()>& step) {
        try {
            return step();
        } catch (const Interrupted&) {
            // An abandoned task is simply run again on resuming.
        } catch (...) {
            const std::scoped_lock lock(mutex_);
            if (!failure_) failure_ = std::current_exception();
        }
        post(Record().set("stop", true));
    }

    void post(Record letter) {
        const std::scoped_lock lock(mutex_);
        letters_.push_back(std::move(letter));
        letter_came_.notify_one();
    }

    std::vector<Record> collect(std::chrono::milliseconds patience) {
        std::unique_lock lock(mutex_);
        letter_came_.wait_for(lock, patience, [&] { return !letters_.empty(); });
        return std::exchange(letters_, {});
    }

    void rethrow_failure() const {
        if (failure_) std::rethrow_exception(failure_);
    }

private:
    const QueuedWork& work_;
    std::mutex mutex_;
    std::condition_variable task_came_;
    std::condition_variable letter_came_;
    std::deque<Index> waiting_;
    std::vector<Record> letters_;
    std::atomic<bool> dismissed_ = false;
    std::exception_ptr failure_;
};

/// One rank's end of the queue, and on the coordinator the books of all ranks.
class Dispatcher {
public:
    Dispatcher(const Context& context, const std::vector<Index>& tasks, QueuedWork& work)
        : context_(context),
          tasks_(tasks),
          work_(work),
          pool_(work),
          mailbox_(context.comm),
          free_slots_(context.comm.size()) {}

    void work() {
        while (pool_.run_next(true)) {
        }
    }

    /// Passes letters until dismissed. Where OpenMP grants no workers, it also runs the tasks.
    void serve(int workers) {
        mailbox_.send(0, Record().set("slots", std::max(workers, 1)));
        for (bool asked = false; !dismissed_;) {
            if (!asked && context_.stop_requested()) {
                asked = true;
                pool_.post(Record().set("stop", true));
            }
            if (workers == 0) pool_.run_next(false);
            pass_letters();
            if (context_.comm.is_coordinator()) pool_.guarded([&] { work_.tick(stopped_); });
        }
    }

    /// Once the threads have ended: delivers what they finished meanwhile.
    bool conclude() {
        pool_.post(Record().set("gone", true));
        pass_letters();
        while (context_.comm.is_coordinator() && gone_ < context_.comm.size()) pass_letters();
        context_.comm.agree([&] { pool_.rethrow_failure(); });
        return !context_.comm.any(stopped_);
    }

private:
    void pass_letters() {
        for (Record& letter : pool_.collect(std::chrono::milliseconds(2))) mailbox_.send(0, std::move(letter));
        while (const std::optional<Mailbox::Letter> letter = mailbox_.receive()) read(letter->sender, letter->contents);
    }

    void read(int sender, const Record& letter) {
        if (const auto* task = letter.find<Index>("assigned")) return pool_.assign(*task);
        if (letter.contains("dismissed")) {
            dismissed_ = true;
            return pool_.dismiss();
        }
        if (const auto* slots = letter.find<Index>("slots")) free_slots_[sender] += *slots;
        if (const auto* task = letter.find<Index>("task")) {
            ++free_slots_[sender];
            ++finished_;
            pool_.guarded([&] { work_.receive(*task, letter.group("result")); });
        }
        if (letter.contains("gone")) ++gone_;
        if (letter.contains("stop")) stopped_ = true;
        deal(sender);
    }

    void deal(int rank) {
        if (closed_) return;
        if (stopped_ || finished_ == std::ssize(tasks_)) {
            closed_ = true;
            for (int each = 0; each < context_.comm.size(); ++each)
                mailbox_.send(each, Record().set("dismissed", true));
            return;
        }
        // One task in reserve hides the wait for the next; near the end it would only unbalance the ranks.
        const auto reserve = [&] {
            return std::ssize(tasks_) - dealt_ > 4 * (dealt_ - finished_ + context_.comm.size());
        };
        while (dealt_ < std::ssize(tasks_) && free_slots_[rank] > (finished_ > 0 && reserve() ? -1 : 0)) {
            --free_slots_[rank];
            mailbox_.send(rank, Record().set("assigned", tasks_[dealt_++]));
        }
    }

    const Context& context_;
    const std::vector<Index>& tasks_;
    QueuedWork& work_;
    WorkerPool pool_;
    Mailbox mailbox_;
    bool dismissed_ = false;

    std::vector<Index> free_slots_;
    Index dealt_ = 0;
    Index finished_ = 0;
    int gone_ = 0;
    bool stopped_ = false;
    bool closed_ = false;
};

}  // namespace

bool hand_out_tasks(const Context& context, const std::vector<Index>& tasks, QueuedWork& work) {
    Dispatcher dispatcher(context, tasks, work);
#pragma omp parallel num_threads(context.threads + 1)
    {
        if (omp_get_thread_num() == 0) {
            dispatcher.serve(omp_get_num_threads() - 1);
        } else {
            dispatcher.work();
        }
    }
    return dispatcher.conclude();
}

}  // namespace covey
