#include "analysis/analysis_command.hpp"

#include "analysis/apply/score_model.hpp"
#include "analysis/cluster/every_level.hpp"
#include "analysis/cluster/model_findings.hpp"
#include "analysis/data_sets.hpp"
#include "analysis/figure_data.hpp"
#include "analysis/forecast.hpp"
#include "analysis/input/holding.hpp"
#include "analysis/input/memory_input.hpp"
#include "analysis/input/sample_units.hpp"
#include "analysis/label_image_file.hpp"
#include "analysis/output_folder.hpp"
#include "analysis/sample_check/sample_check.hpp"
#include "analysis/stages.hpp"
#include "analysis/stored_clusters.hpp"
#include "analysis/verdict_findings.hpp"
#include "association/adjustment.hpp"
#include "association/associate.hpp"
#include "core/checksum.hpp"

#include <fmt/format.h>

#include <cmath>

namespace covey {
namespace {

class AnalysisCommand : public Command {
public:
    explicit AnalysisCommand(std::unique_ptr<Analysis> analysis) : analysis_(std::move(analysis)) {}

    void declare(OptionSet& options) override {
        options.section("Method");
        analysis_->declare(options);
        input_options_.declare(options);
        if (!analysis_->keeps_grid()) {
            options
                .add("more-data", more_data_,
                     "further data sets with shared variables, each centred and scaled by itself; they may simply "
                     "follow DATA")
                .shown_as("FILES");
        }
        folder_options_.declare(options);
        options.add("dry-run", dry_run_, "time a short pilot, and print the memory, time and ranks that the run needs")
            .program_only();
        folder_options_.declare_checkpoints(options);
    }

    Outcome run(Invocation& invocation) override {
        if (invocation.data.empty()) invocation.require(input_options_.data, "a data file");
        analysis_->check_options();
        input_options_.holding = analysis_->holding();
        Run run(folder_options_, invocation);
        const Context& context = run.context;
        warn_of_idle_options(*analysis_, invocation.options, context);
        if (dry_run_) return {.answer = forecast(invocation, context)};

        OutputFolder folder(folder_options_, invocation, run);
        const std::optional<DataSize> announced = peek(invocation, context);
        if (announced) refuse_if_too_large(*analysis_, *announced, context);
        Input input = load(invocation, context);
        if (!announced) refuse_if_too_large(*analysis_, size_of(input), context);

        const std::uint64_t data_checksum =
            checksum_of(input.sample, [&](const Columns& columns) { return fingerprint_of(columns, context.threads); });
        // In release 1.1.0, one rank read all the data for it.
        const auto earlier_checksum =
            folder.has_checkpoints() ? std::optional(checksum_of(input.sample, checksum_of_columns)) : std::nullopt;
        folder.resume(stage_identities(invocation.name, invocation.options, data_checksum, earlier_checksum));
        Findings findings = find(input, context);
        warn_of_idle_options(*analysis_, invocation.options, context, &findings);
        findings.arrays.set("provenance/input_checksum", fmt::format("{:016x}", data_checksum));
        // The result files take memory of their own. Only those that all ranks write still read the data.
        if (findings.shared_files.empty()) input = {};
        return folder.publish(std::move(findings));
    }

private:
    /// Surrogate rows come from LAPACK and differ between kinds of processor; what they stand for does not.
    static std::uint64_t checksum_of(const Sample& sample,
                                     const std::function<std::uint64_t(const Columns&)>& of_columns) {
        if (const Adjustment* adjustment = sample.adjustment())
            return checksum_of_matrix(adjustment->design.basis()->gram(), of_columns(sample.unadjusted()));
        if (sample.has_observations()) return of_columns(sample.columns());
        if (sample.exact_covariance()) return checksum_of_matrix(*sample.exact_covariance());
        Matrix buffer;
        const MatrixView rows = sample.columns().view({0, sample.variable_count()}, buffer);
        const Vector total = rows.rowwise().sum();
        const Eigen::VectorXf covariances_with_total = (rows.transpose() * total).cast<float>();
        return checksum_of_matrix(covariances_with_total.cast<double>(), sample.sample_count());
    }

    static void name_measure_used(Findings& findings, const Sample& sample, const Context& context) {
        const Measure asked = measure_in(findings.summary);
        const auto* method = findings.summary.find<std::string>("method");
        if (measure_for(sample, asked) == asked || (method != nullptr && *method == "factor")) return;
        context.warn(fmt::format(
            "`measure={}` cannot allow for covariates, counts or several data sets, so normal scores took its place",
            name_of(measure_names, asked)));
        findings.summary.set("association", name_of(measure_names, measure_for(sample, asked)));
    }

    static DataSize size_of(const Input& input) {
        const Columns& columns = input.sample.columns();
        const Adjustment* adjustment = input.sample.adjustment();
        return {input.sample.sample_count(),
                columns.cols(),
                columns.rows(),
                input.shape,
                columns.owners().size(),
                columns.density(),
                adjustment != nullptr && adjustment->of_counts};
    }

    [[nodiscard]] std::optional<DataSize> peek(const Invocation& invocation, const Context& context) const {
        if (!invocation.data.empty() || !more_data_.empty()) return std::nullopt;
        std::optional<DataSize> size = peek_input(input_options_, context);
        if (size) size->of_counts = input_options_.preparation.counts;
        return size;
    }

    [[nodiscard]] std::string forecast(Invocation& invocation, const Context& context) const {
        const Stopwatch reading;
        const std::optional<DataSize> announced = peek(invocation, context);
        std::optional<Input> input;
        if (!announced) input = load(invocation, context);
        const DataSize size = announced ? *announced : size_of(*input);
        refuse_if_too_large(*analysis_, size, context);
        const Plan plan = analysis_->plan(size, context);
        const Index most = input || analysis_->keeps_grid() ? size.variables : most_piloted(size, plan, context);
        Pilot pilot;
        try {
            if (!input) {
                InputOptions options = input_options_;
                if (most < size.variables) options.sampled_variables = most;
                input = analysis_->load(options, context.quiet());
                input->sample = rehoused(std::move(input->sample), options, context);
            }
            const double reading_seconds = reading.seconds();
            const Index held = input->sample.variable_count();
            const auto run_part = [&](Index count, const Context& timed, const std::function<void(Index)>& start) {
                Input part = analysis_->part_of(*input, count, context);
                part.description.set("pilot", true);
                // A part of sparse data must stay sparse, however small.
                if (!part.sample.columns().is_sparse())
                    part.sample = rehoused(std::move(part.sample), input_options_, context);
                start(part.sample.variable_count());
                return find(part, timed);
            };
            // Variables that are set aside in reading cost no time.
            const double kept_share = static_cast<double>(held) / static_cast<double>(most);
            pilot = run_pilot(run_part, held, std::llround(kept_share * static_cast<double>(size.variables)), plan,
                              context);
            pilot.reading_seconds = reading_seconds;
            pilot.share_read = static_cast<double>(most) / static_cast<double>(size.variables);
        } catch (const InputError& error) {
            pilot.failure = invocation.options.spelled(error.what());  // a part may be unusable where the whole is not
        }
        return describe_forecast(*analysis_, size, pilot, context);
    }

    [[nodiscard]] Input load(Invocation& invocation, const Context& context) const {
        const Stage stage(context, "reading");
        Input input = read(invocation, context);
        require_enough_units(input);
        input.sample = rehoused(std::move(input.sample), input_options_, context);
        return input;
    }

    [[nodiscard]] Input read(Invocation& invocation, const Context& context) const {
        if (invocation.data.size() > 1 || !more_data_.empty()) {
            if (analysis_->keeps_grid()) throw InputError("matrix samples come in one data set; join them first");
            InputOptions options = input_options_;
            options.holding = analysis_->holding_of_data_sets();
            return load_data_sets(std::move(invocation.data), options, more_data_, context);
        }
        if (invocation.data.empty()) return analysis_->load(input_options_, context);
        return prepare_caller_data(std::move(invocation.data.front()), input_options_, context,
                                   analysis_->keeps_grid());
    }

    [[nodiscard]] Findings find(Input& input, const Context& context) const {
        input.lists_variables = context.comm.is_coordinator();
        if (!input.lists_variables) input.reasons = std::vector<std::string>();
        Record summary;
        summary.set("n", input.sample.sample_count()).set("p", input.sample.variable_count());
        Findings findings = analysis_->run(input, context);
        name_measure_used(findings, input.sample, context);
        findings.summary = summary.add("", std::move(findings.summary)).add("input", input.description);
        if (input.lists_variables && !input.variable_names.empty())
            findings.arrays.set("variable_names", input.kept_names());
        add_figure_data(findings, input, context);
        add_label_image(findings, input, context);
        const auto complete = [&](Findings& level, const Context& own) {
            add_verdicts(level, input, own);
            add_fitted_model(level, input, &level == &findings, own);
            add_score_model(level, input, input_options_.preparation.regress_out, own);
        };
        complete(findings, context);
        add_every_level(findings, input, complete, context);
        check_samples(findings, input, input_options_.reading, input_options_.preparation, context);
        return findings;
    }

    std::unique_ptr<Analysis> analysis_;
    InputOptions input_options_;
    std::vector<std::string> more_data_;
    FolderOptions folder_options_;
    bool dry_run_ = false;
};

}  // namespace

std::unique_ptr<Command> make_analysis_command(std::unique_ptr<Analysis> analysis) {
    return std::make_unique<AnalysisCommand>(std::move(analysis));
}

}  // namespace covey
