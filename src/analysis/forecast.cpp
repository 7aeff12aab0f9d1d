#include "analysis/forecast.hpp"

#include "association/surrogates.hpp"
#include "core/stopwatch.hpp"
#include "core/text.hpp"
#include "solvers/gram_spectrum.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <cmath>

namespace covey {
namespace {

constexpr double start_seconds = 0.1;          // loading the program
constexpr double launch_seconds = 0.3;         // starting and ending several ranks
constexpr double read_bytes_per_second = 1e9;  // a local solid-state disk
/// Data are dealt out in blocks of 256 variables, and a rank needs a few of them.
constexpr Index fewest_variables_for_a_rank = 1000;

/// The best of a few small products on this core.
double measured_flops_per_second() {
    constexpr Index order = 384;  // reaches the speed of GEMM, in a few milliseconds
    constexpr int trials = 5;     // the first is cold, and any may be interrupted
    const Matrix ones = Matrix::Ones(order, order);
    Matrix product(order, order);
    double best = 0;
    for (int trial = 0; trial < trials; ++trial) {
        const Stopwatch watch;
        product.noalias() = ones.transpose() * ones;
        best = std::max(best, 2.0 * order * order * order / watch.seconds());
    }
    return best;
}

double peak_bytes(const Plan& plan, const DataSize& size) {
    const double reading = size.rows < size.samples ? condensing_bytes(size.variables) : 0;
    return program_bytes + std::max(reading, size.held_bytes() + plan.bytes);
}

std::string holding_in_words(const DataSize& size, const Context& context) {
    if (size.rows < size.samples) return ", condensed as they are read";
    const std::string words = size.density < 1 ? ", kept sparse" : "";
    if (context.comm.size() == 1) return words;
    return words + (size.owners > 1 ? ", shared out among the ranks" : ", whole on every rank");
}

/// The smallest budget under which the plan fits: a plan may use more memory when it has more.
double sufficient_bytes(const Analysis& analysis, const DataSize& size, Context context) {
    constexpr Index step_divisor = 20;  // steps of 5%, finer than a plan's own error
    while (peak_bytes(analysis.plan(size, context), size) > static_cast<double>(context.memory_bytes)) {
        context.memory_bytes += context.memory_bytes / step_divisor + 1;
    }
    return static_cast<double>(context.memory_bytes);
}

bool can_be_shared_out(const Analysis& analysis, const DataSize& size) {
    return analysis.holding() != Holding::whole && size.rows == size.samples &&
           size.variables > fewest_variables_for_a_rank;
}

/// More nodes help only if what does not fit is shared out.
std::string advice_on_ranks(const Analysis& analysis, DataSize size, const Context& context) {
    const bool share_nodes = context.comm.max(context.comm.node().size()) > 1;
    const Index most = can_be_shared_out(analysis, size) ? size.variables / fewest_variables_for_a_rank : 0;
    for (size.owners = context.comm.size() + 1; size.owners <= most; size.owners += 1 + size.owners / 8) {
        if (peak_bytes(analysis.plan(size, context), size) <= static_cast<double>(context.memory_bytes))
            return fmt::format(" run on more nodes ({} ranks of this size would do),", size.owners);
    }
    return share_nodes ? " run fewer ranks with more threads on each node," : "";
}

std::string pilot_in_words(const Pilot& pilot, double most_seconds) {
    if (!pilot.failure.empty()) return "failed, so the time is only that of reading: " + pilot.failure;
    const std::string omitted = pilot.saves_matrices ? "; the matrices to save take time beyond this" : "";
    if (pilot.variables == pilot.all_variables) return "ran on all variables" + omitted;
    return fmt::format("ran on {} of the variables; that breaks up small clusters and modules, so allow up to {}{}",
                       pilot.variables, format_duration(most_seconds), omitted);
}

}  // namespace

void refuse_if_too_large(const Analysis& analysis, const DataSize& size, const Context& context) {
    double needed = 0;
    context.comm.agree([&] { needed = sufficient_bytes(analysis, size, context); });
    const auto enough = static_cast<double>(context.comm.max(static_cast<Index>(needed)));
    if (enough <= static_cast<double>(context.memory_bytes)) return;
    const std::string advice = advice_on_ranks(analysis, size, context);
    context.comm.agree([&] {
        throw OutOfMemory(fmt::format(
            "{} x {} data need about {} on each rank ({}), but a rank has {}; give --memory {} if that much is "
            "free,{} or keep fewer variables",
            size.samples, size.variables, format_bytes(enough), analysis.plan(size, context).path,
            format_bytes(static_cast<double>(context.memory_bytes)), format_bytes(enough), advice));
    });
}

std::string describe_forecast(const Analysis& analysis, DataSize size, const Pilot& pilot, const Context& context) {
    size.method = pilot.method;
    const Plan plan = analysis.plan(size, context);
    const double bytes = peak_bytes(plan, size);
    const auto p = static_cast<double>(size.variables);
    const auto n = static_cast<double>(size.samples);
    const double ranks = context.comm.size();
    // Of comparing all pairs in one sample.
    const double pair_seconds =
        p * p / measured_flops_per_second() / static_cast<double>(context.comm.sum(context.threads));
    const double unread = 8 * n * p * size.density / read_bytes_per_second / ranks +
                          (size.rows < size.samples ? n * pair_seconds * (1 + pilot.share_read) : 0);
    const double reading = pilot.reading_seconds + (1 - pilot.share_read) * unread;
    const bool is_shared = can_be_shared_out(analysis, size);
    const bool reads_in_shares = is_shared || size.rows < size.samples;
    const double divided = pilot.divided_seconds + (reads_in_shares ? reading : 0);
    const double serial = start_seconds + pilot.serial_seconds + (reads_in_shares ? 0 : reading);
    const double seconds = serial + divided + (ranks > 1 ? launch_seconds : 0);
    // A further rank is useful while each is at work for half of the time.
    Index useful = 1 + static_cast<Index>(divided * ranks / (serial + launch_seconds));
    if (is_shared) useful = std::min(useful, size.variables / fewest_variables_for_a_rank);
    if (plan.most_cores > 0) useful = std::min(useful, ceil_div(plan.most_cores, context.threads));
    const std::string scaling =
        useful == 1
            ? "more than one rank would gain little"
            : fmt::format("up to {} such ranks are useful, and would take {}", useful,
                          format_duration(launch_seconds + serial + divided * ranks / static_cast<double>(useful)));
    const double modules_seconds =
        plan.seeks_modules ? static_cast<double>(std::min(size.rows, largest_solved_order)) * pair_seconds : 0;
    // The request leaves room for the estimates' errors and for the warning signal before the limit.
    constexpr double time_room = 2;
    constexpr double memory_room = 1.6;
    constexpr Index warning_minutes = 10;
    const double most_seconds = time_room * seconds + modules_seconds;
    const auto minutes = static_cast<Index>(std::ceil(most_seconds / 60)) + warning_minutes;
    const Index ranks_per_node = context.comm.max(context.comm.node().size());
    return fmt::format(
        "Data:    {} x {}{}\nPath:    {}\nRanks:   {} with {} each\nMemory:  {} per rank, of {} allowed\n"
        "Time:    about {}\nPilot:   {}\nScaling: {}\n"
        "SLURM:   sbatch --nodes={} --ntasks-per-node={} --cpus-per-task={} --mem-per-cpu={:.0f}M "
        "--time={}:{:02}:00\n",
        counted(size.samples, "sample"), counted(size.variables, "variable"), holding_in_words(size, context),
        plan.path, context.comm.size(), counted(context.threads, "thread"), format_bytes(bytes),
        format_bytes(static_cast<double>(context.memory_bytes)), format_duration(seconds),
        pilot_in_words(pilot, most_seconds), pilot.failure.empty() ? scaling : "not known",
        ceil_div(context.comm.size(), ranks_per_node), ranks_per_node, context.threads,
        std::ceil(memory_room * bytes / context.threads / (1024 * 1024)), minutes / 60, minutes % 60);
}

}  // namespace covey
