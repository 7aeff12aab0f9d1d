#include "analysis/pilot.hpp"

#include "core/progress.hpp"
#include "core/work_counter.hpp"

#include <covey/core/error.hpp>

#include <cctype>
#include <cmath>
#include <ctime>
#include <map>
#include <tuple>
#include <utility>

namespace covey {
namespace {

/// Times every stage without those inside it, and its divided work apart from the rest, so that each entry has one
/// kind of work and grows by one law.
class StageTimer : public Progress {
public:
    struct Entry {
        std::string outer;
        std::string inner;
        bool is_divided = false;
        bool operator<(const Entry& other) const {
            return std::tie(outer, inner, is_divided) < std::tie(other.outer, other.inner, other.is_divided);
        }
    };

    Index variables = 0;
    std::map<Entry, double> seconds;

    void begin_stage(std::string_view name) override {
        lap();
        // "fits of up to 72 clusters" is the same stage at any size.
        std::erase_if(stages_.emplace_back(name), [](unsigned char letter) { return std::isdigit(letter) != 0; });
    }
    void end_stage() override {
        lap();
        stages_.pop_back();
    }
    void advance(double /*share*/) override {}
    void warn(const std::string& /*message*/) override {}
    void note(const std::string& /*message*/) override {}

    void lap() {
        const double wall = std::exchange(watch_, {}).seconds();
        const std::clock_t before = std::exchange(processor_, std::clock());
        // A busy login node keeps a process waiting, as a job's own cores will not.
        const double used = std::min(wall, static_cast<double>(processor_ - before) / CLOCKS_PER_SEC);
        const double divided_before = std::exchange(divided_, divided_seconds.load());
        const double share = wall > 0 ? std::min(1.0, (divided_ - divided_before) / wall) : 0;
        seconds[{stages_.size() > 1 ? stages_[1] : "", stages_.back(), true}] += used * share;
        seconds[{stages_.size() > 1 ? stages_[1] : "", stages_.back(), false}] += used * (1 - share);
    }

private:
    std::vector<std::string> stages_{""};
    Stopwatch watch_;
    std::clock_t processor_ = std::clock();
    double divided_ = divided_seconds;
};

/// Sets the times of the whole run from those of the parts so far.
void extrapolate(std::vector<StageTimer>& timers, int highest_power, Pilot& pilot) {
    // Parts that differ more in size tell powers apart better.
    StageTimer& smaller = timers[std::max<Index>(0, std::ssize(timers) - 3)];
    pilot.variables = timers.back().variables;
    pilot.divided_seconds = pilot.serial_seconds = 0;
    for (const auto& [entry, seconds] : timers.back().seconds) {
        (entry.is_divided ? pilot.divided_seconds : pilot.serial_seconds) +=
            extrapolated({smaller.variables, smaller.seconds[entry]}, {pilot.variables, seconds}, pilot.all_variables,
                         highest_power);
    }
}

/// A long estimate may be the noise of a short part, multiplied, and is worth a longer look.
double enough_seconds(const Pilot& pilot) {
    constexpr double share_of_the_run = 1.0 / 40;
    return std::clamp(share_of_the_run * (pilot.divided_seconds + pilot.serial_seconds), 1.0, 15.0);
}

}  // namespace

double extrapolated(Timed smaller, Timed larger, Index variables, int highest_power) {
    const double growth = static_cast<double>(variables) / static_cast<double>(larger.variables);
    if (smaller.seconds <= 0 || smaller.variables >= larger.variables) return larger.seconds * growth;
    // Caches and a busy machine can feign a little of the next power, which a long extrapolation would blow up.
    constexpr double doubtful_power = 0.25;
    constexpr double doubtful_seconds = 0.003;
    const double step = static_cast<double>(smaller.variables) / static_cast<double>(larger.variables);
    const double ratio = (smaller.seconds + doubtful_seconds) / (larger.seconds + doubtful_seconds);
    const double power = std::clamp<double>(std::log(ratio) / std::log(step), 0, highest_power);
    const double whole = std::floor(power);
    const double lower = std::pow(step, whole);
    const double higher_share =
        whole > 0 && power - whole < doubtful_power ? 0 : (lower - std::pow(step, power)) / (lower - lower * step);
    return larger.seconds * std::pow(growth, whole) * (1 + higher_share * (growth - 1));
}

Index most_piloted(const DataSize& size, const Plan& plan, const Context& context) {
    constexpr Index cells_for_an_owner = 16'000'000;  // a few seconds
    constexpr Index bytes_per_cell = 32;
    const auto cells =
        static_cast<double>(size.owners * std::min(cells_for_an_owner, context.memory_bytes / bytes_per_cell));
    const auto fitting = static_cast<Index>(cells / std::max(1.0, size.density * static_cast<double>(size.rows)));
    return std::min(size.variables, std::max({fitting, 2 * plan.fewest_piloted, Index{512}}));
}

Pilot run_pilot(const PartRunner& run_part, Index held, Index all_variables, const Plan& plan, const Context& context) {
    counts_division_on_one_rank = true;
    std::vector<StageTimer> timers;
    Pilot pilot{.all_variables = all_variables};
    Index count =
        held == all_variables && held < 2 * plan.fewest_piloted ? held : std::min(plan.fewest_piloted, held / 2);
    for (;; count = std::min(2 * count, held)) {
        StageTimer timer;
        Context timed = context.quiet();
        timed.progress = &timer;
        const Stopwatch watch;
        try {
            const Findings findings = run_part(count, timed, [&](Index variables) {
                timer = {};
                timer.variables = variables;
            });
            timer.lap();
            for (auto& [entry, seconds] : timer.seconds) {
                if (const auto* repeats = findings.summary.find<Index>("repeats/" + entry.outer))
                    seconds *= static_cast<double>(*repeats);
            }
            if (const auto* method = findings.summary.find<std::string>("method")) pilot.method = *method;
            pilot.saves_matrices = !findings.shared_files.empty();
            timers.push_back(std::move(timer));
            extrapolate(timers, plan.power, pilot);
        } catch (const InputError&) {
            if (count == held && timers.empty()) throw;
        }
        const bool is_enough = timers.size() > 1 && watch.seconds() > enough_seconds(pilot);
        if (count == held || context.comm.any(context.comm.is_coordinator() && is_enough)) return pilot;
    }
}

}  // namespace covey
