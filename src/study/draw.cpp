#include "study/draw.hpp"

#include "analysis/analysis_table.hpp"
#include "analysis/stages.hpp"
#include "core/allocation_failure.hpp"
#include "core/shared_matrices.hpp"
#include "core/stopwatch.hpp"
#include "parallel/run_log.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace covey {
namespace {

/// An analysis with a study's settings.
struct ConfiguredAnalysis {
    explicit ConfiguredAnalysis(const StudyMethod& method) {
        const auto named = std::ranges::find(analyses(), method.command.value, &AnalysisEntry::name);
        if (named == analyses().end()) {
            throw InputError(fmt::format("{}: a study runs cluster, overlap, graph or matrix, not '{}'",
                                         method.command.place, method.command.value));
        }
        analysis = named->make();
        analysis->declare(options);
        options.section("Preparation");
        options.add("standardise", standardise, "scale each variable to variance 1");
        for (const IniEntry& entry : method.settings)
            at_place(entry.place, [&] { options.set(entry.key, entry.value); });
        try {
            analysis->check_options();
        } catch (const InputError& error) {
            throw InputError(method.command.place + ": " + options.spelled(error.what()));
        }
    }

    std::unique_ptr<Analysis> analysis;
    OptionSet options;
    /// The one step of preparation that a study offers.
    bool standardise = false;
};

/// Flags and numbers as doubles; a list NAME gives NAME_1, NAME_2, ...
Record as_numbers(const Record& scores) {
    Record numbers;
    for (const Record::Entry& score : scores.entries()) {
        const auto add_list = [&](const auto* list) {
            for (std::size_t i = 0; list != nullptr && i < list->size(); ++i) {
                numbers.set(fmt::format("{}_{}", score.name, i + 1), static_cast<double>((*list)[i]));
            }
        };
        if (const auto* flag = std::get_if<bool>(&score.value)) numbers.set(score.name, *flag ? 1.0 : 0.0);
        if (const auto* count = std::get_if<Index>(&score.value)) numbers.set(score.name, static_cast<double>(*count));
        if (const auto* number = std::get_if<double>(&score.value)) numbers.set(score.name, *number);
        add_list(std::get_if<std::vector<Index>>(&score.value));
        add_list(std::get_if<std::vector<double>>(&score.value));
    }
    return numbers;
}

/// The message of the failure, or nothing. Two kinds end the job instead: a lack of memory, which says nothing about
/// the method and may be gone on resuming; and an unforeseen failure on one of several ranks, for which the others
/// would wait.
std::string error_of(const Context& context, const std::function<void()>& step) {
    constexpr const char* out_of_memory =
        "out of memory; give each rank more, or fewer --threads, and the same command resumes";
    try {
        step();
    } catch (const Interrupted&) {
        throw;
    } catch (const AllocationFailure&) {
        throw AllocationFailure(out_of_memory);
    } catch (const OutOfMemory&) {
        throw;
    } catch (const Error& error) {
        return error.what();
    } catch (const std::bad_alloc&) {
        // Not as an `Error`: agreeing on one would wait for ranks that are waiting for this one.
        if (context.comm.size() > 1) throw std::runtime_error(out_of_memory);
        throw AllocationFailure(out_of_memory);
    } catch (const std::exception& error) {
        if (context.comm.size() > 1) throw;
        return error.what();
    }
    return "";
}

Dataset leading_rows(const Dataset& data, Index rows) {
    return {.values = data.values.topRows(rows),
            .variable_names = data.variable_names,
            .shape = data.shape,
            .level_names = data.level_names};
}

void scale_to_unit_variance(Matrix& values) {
    for (auto column : values.colwise()) {
        const double variance = (column.array() - column.mean()).square().mean();
        if (variance > 0) column /= std::sqrt(variance);
    }
}

RunOutcome run_method(const StudyMethod& method, Dataset data, const Record& truth, SharedMatrices& shared,
                      Context context) {
    RunOutcome outcome;
    const ConfiguredAnalysis configured(method);
    const Analysis& analysis = *configured.analysis;
    const auto spelled = [&](const std::string& message) { return configured.options.spelled(message); };
    RunLog log({.on_warning = [](const std::string& /*kept in the log*/) {}}, spelled);
    if (context.comm.is_coordinator()) context.progress = &log;
    const Stopwatch running;
    const std::string error = error_of(context, [&] {
        warn_of_idle_options(analysis, configured.options, context);
        if (configured.standardise) scale_to_unit_variance(data.values);
        Input input = input_of(std::move(data), context.threads);
        const Findings findings = analysis.run(input, context);
        outcome.seconds = running.seconds() + shared.end_turn();
        Record scores = analysis.score(findings, truth);
        for (const char* name : {"converged", "certified"}) {
            if (const auto* flag = findings.summary.find<bool>(name)) scores.set(name, *flag);
        }
        outcome.scores = as_numbers(scores);
    });
    if (!error.empty()) shared.end_turn();
    outcome.error = spelled(error);
    outcome.warnings = log.warnings();
    return outcome;
}

/// None in a group of ranks, whose draws are large and save each stage.
double bytes_for_sharing(const Scenario& scenario, const Context& context) {
    if (context.comm.size() > 1 || context.checkpoints != nullptr) return 0;
    constexpr double most_bytes = 256 << 20;  // a dozen matrices at the papers' p = 1600
    const double spare = static_cast<double>(context.memory_bytes) - plan_draw(scenario, context).bytes;
    return std::clamp(spare / 2, 0.0, most_bytes);
}

}  // namespace

Index check_study_methods(const StudyDesign& design) {
    std::set<std::pair<std::string, std::string>> used;
    for (const Scenario& scenario : design.scenarios) {
        for (const StudyMethod& method : scenario.methods) {
            used.emplace(method.command.value, ConfiguredAnalysis(method).options.find("method")->text().value_or(""));
        }
    }
    Index revision = 1;
    for (const auto& [analysis, method] : used) revision += revisions_of(analysis, method);
    return revision;
}

DrawPlan plan_draw(const Scenario& scenario, const Context& context) {
    const double drawn_bytes = scenario.size_of(scenario.sets).bytes();
    DrawPlan total;
    for (const StudyMethod& method : scenario.methods) {
        const DataSize size = scenario.size_of(method.sets);
        Plan plan;
        // A size that the method refuses fails again, and is recorded, when the draw is run.
        error_of({}, [&] { plan = ConfiguredAnalysis(method).analysis->plan(size, context); });
        total.bytes = std::max(total.bytes, drawn_bytes + size.bytes() + plan.bytes);
        const auto p = static_cast<double>(size.variables);
        total.work +=
            std::pow(p, plan.power) + static_cast<double>(size.rows) * std::pow(p, std::min<double>(plan.power, 2));
    }
    return total;
}

std::vector<RunOutcome> run_draw(const StudyDesign& design, Index draw, Context context) {
    const Scenario& scenario = design.scenario_of(draw);
    context.seed = design.seed_of(draw);
    Simulation simulation;
    const std::string error =
        error_of(context, [&] { context.comm.agree([&] { simulation = scenario.model->draw(context); }); });
    SharedMatrices shared(bytes_for_sharing(scenario, context));
    std::vector<RunOutcome> outcomes;
    for (const StudyMethod& method : scenario.methods) {
        const Context keyed = context.keyed_by(fmt::format("method {}: ", outcomes.size()));
        const Index rows = simulation.data.values.rows() / scenario.sets * method.sets;
        outcomes.push_back(
            error.empty() ? run_method(method, leading_rows(simulation.data, rows), simulation.truth, shared, keyed)
                          : RunOutcome{.error = error});
    }
    return outcomes;
}

}  // namespace covey
