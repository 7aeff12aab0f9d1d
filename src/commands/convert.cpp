#include "commands/convert.hpp"

#include "analysis/input/input_echo.hpp"
#include "analysis/input/load_input.hpp"
#include "analysis/run_options.hpp"
#include "core/text.hpp"
#include "io/read/loading.hpp"
#include "io/write/atomic_file.hpp"
#include "io/write/dataset_file.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

namespace covey {
namespace {

class ConvertCommand : public Command {
public:
    void declare(OptionSet& options) override {
        input_.declare(options);
        run_options_.declare(options, "FILE.h5");
    }

    [[nodiscard]] std::string description() const override {
        return "Writes /X (samples x variables), /variable_names and /sample_names. The numbers are streamed\n"
               "and stay as they are, with NaN for missing cells. With an option of preparation they are held\n"
               "in memory, and the file gets what an analysis would use.\n";
    }

    Outcome run(Invocation& invocation) override {
        invocation.require(input_.data, "a data file");
        invocation.require(run_options_.output, "an output file");
        const Run run(run_options_, invocation);
        DataSize size;
        invocation.world.on_coordinator([&] {
            Context context = run.context;
            context.comm = Communicator();
            check_dataset_output(run_options_.output, run_options_.force);
            replace_file(run_options_.output, [&](const std::filesystem::path& path) {
                size = input_.preparation == PreparationOptions() ? copy(path, context) : write_prepared(path, context);
            });
        });
        return {fmt::format("Wrote {} x {} to {}\n", counted(size.samples, "sample"),
                            counted(size.variables, "variable"), run_options_.output)};
    }

private:
    [[nodiscard]] DataSize copy(const std::filesystem::path& path, const Context& context) const {
        const auto source = open_source(
            input_.data, {.options = input_.reading, .memory_bytes = context.memory_bytes, .threads = context.threads});
        auto* array = dynamic_cast<ArraySource*>(source.get());
        Description& read = source->description;
        if (!read.shape.empty() && !(array->stores_samples_in_rows && array->has_variables_in_order())) {
            // Matrix samples that are stored in another order cannot be appended one after the other.
            write_dataset_file(path,
                               {read_share(*array, indices(array->variable_count()), {}, context).values,
                                read.variable_names, read.sample_names, read.shape, read.level_names},
                               {});
        } else {
            require_memory_for(4 * static_cast<double>(source->columns), read.name + ": a few rows", "raise --memory",
                               context);
            copy_to_dataset_file(path, *source, Stage(context, "converting"));
        }
        echo_input(read, source->sample_count(), source->variable_count(), context);
        return {source->sample_count(), source->variable_count()};
    }

    [[nodiscard]] DataSize write_prepared(const std::filesystem::path& path, const Context& context) const {
        if (input_.kind == InputKind::covariance || input_.preparation.missing == MissingPolicy::pairwise) {
            throw InputError(
                "convert prepares data, not covariances; give --input-kind covariance or --missing pairwise to the "
                "analysis instead");
        }
        InputOptions held = input_;
        held.stream = Presence::no;
        held.preparation.count_residuals = false;
        Input input = load_input(held, context, false);
        Dataset data{.variable_names = input.kept_names(), .sample_names = std::move(input.sample_names)};
        if (input.kept.size() == input.variable_names.size()) {
            data.shape = std::move(input.shape);
            data.level_names = std::move(input.level_names);
        }
        const Vector means = input.sample.means();
        data.values = std::move(input.sample).release_rows();
        data.values.rowwise() += means.transpose();
        write_dataset_file(path, data, {});
        return {data.values.rows(), data.values.cols()};
    }

    InputOptions input_;
    RunOptions run_options_;
};

}  // namespace

std::unique_ptr<Command> make_convert_command() { return std::make_unique<ConvertCommand>(); }

}  // namespace covey
