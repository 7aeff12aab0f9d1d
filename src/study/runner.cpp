#include "study/runner.hpp"

#include "core/text.hpp"
#include "parallel/task_queue.hpp"
#include "study/draw.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

namespace covey {
namespace {

constexpr const char* outcomes_key = "finished draws";
/// As in `DrawPlan`: about a minute of one core.
constexpr double long_draw_work = 5e11;

void require_memory_for_draw(const Scenario& scenario, const Context& group) {
    const double bytes = plan_draw(scenario, group).bytes;
    if (bytes <= static_cast<double>(group.memory_bytes)) return;
    throw OutOfMemory(fmt::format(
        "a draw of {} needs about {} on each rank, but a rank has {}; raise --memory if that much is free, "
        "run fewer ranks on each node, or make the model smaller",
        scenario.description(), format_bytes(bytes), format_bytes(static_cast<double>(group.memory_bytes))));
}

class StudyRunner : private QueuedWork {
public:
    StudyRunner(const StudyDesign& design, CheckpointFolder& store, const Context& context)
        : design_(design), store_(store), context_(context), stage_(context, "replicates") {
        const Index threads = context.comm.max(context.threads);
        thread_bytes_ =
            Context{.threads = static_cast<int>(threads), .memory_bytes = context.memory_bytes}.serial().memory_bytes;
        workers_ = context.comm.sum(context.threads);
        const Context one_thread{.memory_bytes = thread_bytes_};
        for (const Scenario& scenario : design.scenarios) plans_.push_back(plan_draw(scenario, one_thread));
    }

    StudyOutcomes complete(std::vector<Index> draws, std::optional<int> group_size) {
        drop_finished(draws);
        std::stable_sort(draws.begin(), draws.end(), [&](Index a, Index b) { return work(a) > work(b); });
        for (const Index draw : draws) total_work_ += work(draw);
        std::vector<Index> large;
        std::vector<Index> small;
        for (const Index draw : draws) (group_size || is_large(draw) ? large : small).push_back(draw);
        const bool finished =
            (large.empty() || run_in_groups(large, group_size)) && hand_out_tasks(context_, small, *this);
        if (finished) {
            // What took this long is worth keeping while the result is written, which may meet a full disk.
            context_.comm.on_coordinator([&] {
                if (running_.seconds() > 1) save();
            });
            return std::move(outcomes_);
        }
        context_.comm.on_coordinator([&] {
            save();
            store_.wait_for_writes();
        });
        throw Interrupted(fmt::format("stopped at a checkpoint with {} done; the same command resumes",
                                      counted(std::ssize(outcomes_), "draw")));
    }

private:
    [[nodiscard]] const DrawPlan& plan_of(Index draw) const { return plans_[draw / design_.replicates]; }
    [[nodiscard]] double work(Index draw) const { return 1 + plan_of(draw).work; }

    /// A long draw is worth several threads only if it alone would outlast a thread's fair share of the study.
    [[nodiscard]] bool is_large(Index draw) const {
        const bool outlasts = work(draw) * static_cast<double>(workers_) >= total_work_;
        return plan_of(draw).bytes > static_cast<double>(thread_bytes_) || (work(draw) > long_draw_work && outlasts);
    }

    void drop_finished(std::vector<Index>& draws) {
        Record finished;
        context_.comm.on_coordinator([&] {
            if (const auto saved = store_.load(outcomes_key)) outcomes_ = unpack_outcomes(*saved);
            std::vector<Index> numbers;
            for (const auto& entry : outcomes_) numbers.push_back(entry.first);
            if (!numbers.empty()) context_.note(fmt::format("{} of {} draws are done", numbers.size(), draws.size()));
            finished.set("draws", std::move(numbers));
        });
        context_.comm.broadcast(finished);
        const auto& numbers = finished.get<std::vector<Index>>("draws");
        std::erase_if(draws, [&](Index draw) { return std::binary_search(numbers.begin(), numbers.end(), draw); });
    }

    void save() {
        if (!std::exchange(unsaved_, false)) return;
        store_.timed([&] {
            store_.put(outcomes_key, pack_outcomes(outcomes_));
            store_.flush();
        });
    }

    [[nodiscard]] Record run(Index draw, const std::atomic<bool>& abandon) const override {
        const Context context{.memory_bytes = thread_bytes_, .should_stop = [&] { return abandon.load(); }};
        return pack_outcomes({{draw, run_draw(design_, draw, context)}});
    }

    void receive(Index draw, Record result) override {
        outcomes_.merge(unpack_outcomes(result));
        unsaved_ = true;
        done_work_ += work(draw);
        stage_.advance(std::min(1.0, done_work_ / total_work_));
    }

    void tick(bool stopping) override {
        if (stopping || store_.flush_due()) save();
    }

    /// The context of this rank's group, when the ranks form `groups` groups of neighbours.
    [[nodiscard]] Context group_context(int groups) const {
        Context group = context_.quiet();
        group.comm = context_.comm.split(group_number(groups));
        return group;
    }

    [[nodiscard]] int group_number(int groups) const {
        return static_cast<int>(Index{context_.comm.rank()} * groups / context_.comm.size());
    }

    [[nodiscard]] std::set<const Scenario*> scenarios_of(const std::vector<Index>& draws) const {
        std::set<const Scenario*> scenarios;
        for (const Index draw : draws) scenarios.insert(&design_.scenario_of(draw));
        return scenarios;
    }

    /// As many groups as there are draws, if the draws then fit into the memory.
    [[nodiscard]] int count_groups(const std::vector<Index>& draws) const {
        const std::set<const Scenario*> scenarios = scenarios_of(draws);
        auto groups = static_cast<int>(std::min<Index>(context_.comm.size(), std::ssize(draws)));
        for (; groups > 1; groups /= 2) {
            const Context group = group_context(groups);
            const auto overflows = [&](const Scenario* scenario) {
                return plan_draw(*scenario, group).bytes > static_cast<double>(group.memory_bytes);
            };
            if (!context_.comm.any(std::any_of(scenarios.begin(), scenarios.end(), overflows))) break;
        }
        return groups;
    }

    [[nodiscard]] CheckpointFolder store_of(Index draw) const {
        return store_.nested(fmt::format("draw-{}", draw + 1));
    }

    /// The packed outcomes on the group's coordinator; empty elsewhere, and if the draw was interrupted.
    [[nodiscard]] std::string run_on_group(Index draw, Context group) const {
        CheckpointFolder store = store_of(draw);
        group.checkpoints = &store;
        group.should_stop = context_.should_stop;
        try {
            const std::vector<RunOutcome> runs = run_draw(design_, draw, group);
            // A checkpoint that could not be written is no failure of the method: it must fail again here.
            if (std::any_of(runs.begin(), runs.end(), [](const RunOutcome& run) { return !run.error.empty(); })) {
                group.comm.on_coordinator([&] { store.wait_for_writes(); });
            }
            return group.comm.is_coordinator() ? pack_outcomes({{draw, runs}}).to_bytes() : "";
        } catch (const Interrupted&) {
            return "";
        }
    }

    /// Each group takes one draw of each wave. False if asked to stop.
    bool run_in_groups(const std::vector<Index>& draws, std::optional<int> group_size) {
        const int groups = group_size ? std::max(1, context_.comm.size() / *group_size) : count_groups(draws);
        const Context group = group_context(groups);
        context_.comm.agree([&] {
            for (const Scenario* scenario : scenarios_of(draws)) require_memory_for_draw(*scenario, group);
        });
        context_.note(
            fmt::format("now running {} on {} of ranks", counted(std::ssize(draws), "draw"), counted(groups, "group")));
        for (const Range wave : blocks_of(std::ssize(draws), groups)) {
            const Index position = wave.begin + group_number(groups);
            std::string mine;
            context_.comm.agree([&] {
                if (position < wave.end) mine = run_on_group(draws[position], group);
            });
            const std::vector<std::string> all = context_.comm.all_gather(std::move(mine));
            context_.comm.on_coordinator([&] { receive_wave(all); });
            if (context_.comm.any(context_.stop_requested())) return false;
        }
        return true;
    }

    void receive_wave(const std::vector<std::string>& packed) {
        std::vector<Index> finished;
        for (const std::string& bytes : packed) {
            if (bytes.empty()) continue;
            Record result = Record::from_bytes(bytes);
            finished.push_back(result.get<std::vector<Index>>("draws").front());
            receive(finished.back(), std::move(result));
        }
        save();
        store_.wait_for_writes();
        for (const Index draw : finished) store_of(draw).remove();
    }

    const StudyDesign& design_;
    CheckpointFolder& store_;
    const Context& context_;
    Stage stage_;
    Stopwatch running_;
    Index thread_bytes_ = 0;
    Index workers_ = 0;
    std::vector<DrawPlan> plans_;
    double total_work_ = 0;
    double done_work_ = 0;
    StudyOutcomes outcomes_;
    bool unsaved_ = false;
};

}  // namespace

StudyOutcomes run_study(const StudyDesign& design, std::vector<Index> draws, std::optional<int> group_size,
                        CheckpointFolder& store, const Context& context) {
    return StudyRunner(design, store, context).complete(std::move(draws), group_size);
}

}  // namespace covey
