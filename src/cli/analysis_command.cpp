#include "cli/analysis_command.hpp"

#include "analysis/figure_data.hpp"
#include "analysis/forecast.hpp"
#include "cli/publish.hpp"
#include "cli/resumption.hpp"
#include "core/checksum.hpp"
#include "io/write/result_folder.hpp"

#include <fmt/core.h>

namespace covey {
namespace {

class AnalysisCommand : public Command {
public:
    explicit AnalysisCommand(std::unique_ptr<Analysis> analysis) : analysis_(std::move(analysis)) {}

    void declare(OptionSet& options) override {
        options.section("Method");
        analysis_->declare(options);
        input_options_.declare(options);
        run_options_.declare(options, "DIR");
        options.add("dry-run", dry_run_, "print the path, memory and time that the run would take").incidental();
        options.add("no-report", no_report_, "do not write report.html").incidental();
        resumption_options_.declare(options);
    }

    void run(const Invocation& invocation) override {
        require_given(input_options_.data, "a data file", invocation);
        analysis_->check_options();
        Console console(run_options_.quiet);
        Context context = run_options_.context(invocation.world, console);
        if (dry_run_) return print_plan(context);

        require_given(run_options_.output, "an output folder", invocation);
        context.comm.on_coordinator([&] { prepare_result_folder(run_options_.output, run_options_.force); });
        Resumption resumption(run_options_.output, resumption_options_, context);
        const std::optional<DataSize> announced = peek_input(input_options_, context);
        if (announced) check_forecast(*analysis_, *announced, context);
        Input input = load(context);
        if (!announced) check_forecast(*analysis_, size_of(input), context);

        const std::uint64_t data_checksum = checksum_of(input.sample);
        context.checkpoints = resumption.open(data_checksum, invocation.options);
        Findings findings = analyse(input, context);
        findings.arrays.set("provenance/input_checksum", fmt::format("{:016x}", data_checksum));
        publish(std::move(findings), run_options_, !no_report_, invocation, context, console);
        resumption.finish();
    }

private:
    /// Surrogate rows come from LAPACK and differ between kinds of processor; what they stand for does not.
    static std::uint64_t checksum_of(const Sample& sample) {
        if (sample.has_observations()) return checksum_of_matrix(sample.rows());
        if (sample.exact_covariance()) return checksum_of_matrix(*sample.exact_covariance());
        const Vector total = sample.rows().rowwise().sum();
        const Eigen::VectorXf covariances_with_total = (sample.rows().transpose() * total).cast<float>();
        return checksum_of_matrix(covariances_with_total.cast<double>(), sample.sample_count());
    }

    static DataSize size_of(const Input& input) {
        return {input.sample.sample_count(), input.sample.variable_count(), input.sample.rows().rows(), input.shape};
    }

    [[nodiscard]] Input load(const Context& context) const {
        const Stage stage(context, "reading");
        return analysis_->load(input_options_, context);
    }

    void print_plan(const Context& context) const {
        const std::optional<DataSize> announced = peek_input(input_options_, context);
        const std::string text =
            describe_forecast(*analysis_, announced ? *announced : size_of(load(context)), context);
        if (context.comm.is_coordinator()) fmt::print("{}", text);
    }

    [[nodiscard]] Findings analyse(Input& input, const Context& context) const {
        Record summary;
        summary.set("n", input.sample.sample_count()).set("p", input.sample.variable_count());
        Findings findings = analysis_->run(input, context);
        findings.summary = summary.add("", std::move(findings.summary)).add("input", input.description);
        if (!input.variable_names.empty()) findings.arrays.set("variable_names", input.kept_names());
        add_figure_data(findings, input, context);
        return findings;
    }

    std::unique_ptr<Analysis> analysis_;
    InputOptions input_options_;
    RunOptions run_options_;
    ResumptionOptions resumption_options_;
    bool dry_run_ = false;
    bool no_report_ = false;
};

}  // namespace

std::unique_ptr<Command> make_analysis_command(std::unique_ptr<Analysis> analysis) {
    return std::make_unique<AnalysisCommand>(std::move(analysis));
}

}  // namespace covey
