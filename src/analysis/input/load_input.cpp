#include "analysis/input/load_input.hpp"

#include "analysis/input/input_echo.hpp"
#include "analysis/input/large_arrays.hpp"
#include "analysis/input/side_files.hpp"
#include "core/shape.hpp"
#include "io/read/loading.hpp"
#include "prepare/covariances.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

namespace covey {
namespace {

/// Streamed data are held as this many rows for each variable.
constexpr Index surrogate_rows_per_variable = 12;

void check_input_options(const InputOptions& options, bool keep_grid) {
    const PreparationOptions& preparation = options.preparation;
    const bool supplied = options.kind == InputKind::covariance;
    const auto refuse_if = [](bool wrong, const char* message) {
        if (wrong) throw InputError(message);
    };
    refuse_if(supplied && !options.samples,
              "--input-kind covariance needs --samples N, the number of samples behind it");
    refuse_if(!supplied && options.samples,
              "--samples describes a supplied matrix; add --input-kind covariance, or leave it out");
    refuse_if(supplied && (preparation.log1p || !preparation.regress_out.empty()),
              "--log1p and --regress-out need the data, not their covariance");
    refuse_if(!preparation.covariates_file.empty() && preparation.regress_out.empty(),
              "--covariates needs --regress-out with the columns to use");
    refuse_if(
        keep_grid && (preparation.chooses_by_name() || preparation.most_variable || !preparation.regress_out.empty()),
        "matrix samples keep all their cells, so --select, --exclude, --most-variable and --regress-out do not "
        "apply; prepare the file with 'covey convert' first");
    refuse_if(
        keep_grid && (supplied || preparation.missing == MissingPolicy::pairwise),
        "matrix samples need the data themselves, so --input-kind covariance and --missing pairwise do not apply");
}

/// Holding the observations is worth this much memory: they allow ranks, scores and finer splits.
bool is_large(const ArraySource& source, Index variables, const Context& context) {
    constexpr Index large_bytes = Index{1} << 29;
    return source.sample_count() * variables * Index{sizeof(double)} > std::min(large_bytes, context.memory_bytes / 2);
}

bool should_stream(const ArraySource& source, Index variables, const InputOptions& options, const Context& context) {
    const bool possible = source.stores_samples_in_rows && source.description.shape.empty() &&
                          options.preparation.regress_out.empty() &&
                          source.rows >= 4 * surrogate_rows_per_variable * variables;
    return possible && (options.stream == Presence::yes ||
                        (options.stream == Presence::automatic && is_large(source, variables, context)));
}

void name_levels(Description& description) {
    description.level_names.resize(description.shape.size());
    for (std::size_t mode = 0; mode < description.shape.size(); ++mode) {
        auto& names = description.level_names[mode];
        if (names.empty()) names = numbered_levels(static_cast<Index>(mode), description.shape[mode]);
    }
}

class InputLoader {
public:
    InputLoader(const InputOptions& options, const Context& context, bool keep_grid)
        : options_(options),
          steps_(options.preparation),
          context_(context),
          keep_grid_(keep_grid),
          choice_(read_name_choice(steps_, context)) {
        check_input_options(options, keep_grid);
    }

    Input load() {
        const SourceRequest request{options_.reading, steps_.regress_out,
                                    [this](const std::string& name) {
                                        return choice_.reason_against(name).empty() ||
                                               std::ranges::count(steps_.regress_out, name) > 0;
                                    },
                                    context_.memory_bytes, context_.threads};
        const std::unique_ptr<ArraySource> source = open_on_all_ranks(options_.data, request, context_);
        if (!source) return from_memory(read_on_coordinator(options_.data, request, context_));
        if (!keep_grid_ && options_.kind == InputKind::data) return from_array(*source);
        Matrix values = read_array(*source, std::nullopt, context_);
        return from_memory({std::move(source->description), std::move(values)});
    }

    Input from_memory(LoadedFile&& file) {
        auto [description, values] = std::move(file);
        const bool supplied = options_.kind == InputKind::covariance;
        if (supplied) {
            check_supplied_covariance(values, description);
            description.format = "covariance matrix in " + description.format;
        }
        begin(description, supplied ? *options_.samples : values.rows(), values.cols());
        if (keep_grid_) return grid(std::move(values), description);
        Variables variables(description, values.cols(), choice_, steps_.regress_out, context_);
        if (!supplied) return observations(std::move(values), variables, description);
        input_.sample = sample_of_supplied_covariance(std::move(values), *options_.samples, variables, description,
                                                      steps_, context_);
        return finish(variables, description, {});
    }

private:
    void begin(Description& description, Index samples, Index variables) {
        name_levels(description);
        input_.description = echo_input(description, samples, variables, context_);
    }

    Input from_array(ArraySource& source) {
        // Each variable costs some hundred bytes of names and bookkeeping before any number is read.
        constexpr double cells_of_bookkeeping = 24;
        Description& description = source.description;
        require_memory_for(cells_of_bookkeeping * static_cast<double>(source.variable_count()),
                           fmt::format("{}: {} variables", description.name, source.variable_count()),
                           "raise --memory, or check --variables-in", context_);
        begin(description, source.sample_count(), source.variable_count());
        Variables variables(description, source.variable_count(), choice_, steps_.regress_out, context_);
        variables.release(true);
        const Index held = std::ssize(variables.held);
        if (should_stream(source, held, options_, context_)) {
            if (auto streamed = stream_array(source, variables, steps_, context_)) {
                context_.note("Streamed the samples without holding them; --stream no holds them.");
                variables.report(description.name, context_);
                input_.sample = std::move(streamed->sample);
                input_.description.set("streamed", true);
                return finish(variables, description, streamed->missing);
            }
        }
        if (steps_.most_variable && steps_.missing != MissingPolicy::drop_samples && is_large(source, held, context_)) {
            screen_before_reading(source, variables, steps_, context_);
        }
        return observations(read_array(source, variables.held, context_), variables, description);
    }

    Input observations(Matrix values, Variables& variables, Description& description) {
        if (options_.stream == Presence::yes) {
            context_.warn(
                "The data are not streamed. That needs a plain HDF5 or .npy array stored sample by sample, 48 "
                "samples for each variable, no --regress-out, and --missing mean if cells are missing.");
        }
        if (looks_like_covariance(values)) {
            context_.warn(
                "The table is square and symmetric, but is read as data. If it is a covariance or correlation "
                "matrix, give --input-kind covariance --samples N.");
        }
        if (values.rows() < 2) {
            throw InputError(
                fmt::format("{}: holds 1 sample, which is too few for a covariance; check the file and --variables-in",
                            description.name));
        }
        add_covariates(steps_, values.rows(), description, context_);
        const MissingReport missing = prepare_observations(values, variables, description, steps_, context_);
        variables.report(description.name, context_);
        input_.sample = missing.cells > 0 && steps_.missing == MissingPolicy::pairwise
                            ? sample_of_pairwise_covariance(std::move(values), description.name, context_)
                            : Sample(std::move(values), context_.threads);
        return finish(variables, description, missing);
    }

    Input grid(Matrix values, Description& description) {
        const Index cells = values.cols();
        const MissingReport missing = prepare_grid(values, description, steps_, context_);
        input_.sample = Sample(std::move(values), context_.threads);
        // Names for millions of cells would take more memory than the few samples of them.
        const bool named = description.shape.empty() || !description.variable_names.empty();
        Variables variables(named ? description : Description(), named ? cells : 0, choice_, {}, context_);
        variables.held = indices(cells);
        return finish(variables, description, missing);
    }

    Input finish(Variables& variables, Description& description, const MissingReport& missing) {
        const auto in_use = std::ranges::count(variables.reasons, "");
        input_.description.set("variables_set_aside", std::ssize(variables.reasons) - in_use);
        input_.description.set("missing_cells", missing.cells).set("samples_dropped", missing.dropped_samples);
        input_.variable_names = std::move(variables.names);
        input_.kept = std::move(variables.held);
        input_.reasons = std::move(variables.reasons);
        if (input_.sample.has_observations()) input_.sample_names = std::move(description.sample_names);
        input_.image = std::move(description.image);
        input_.shape = std::move(description.shape);
        input_.level_names = std::move(description.level_names);
        return std::move(input_);
    }

    const InputOptions& options_;
    const PreparationOptions& steps_;
    const Context& context_;
    bool keep_grid_;
    NameChoice choice_;
    Input input_;
};

}  // namespace

Input load_input(const InputOptions& options, const Context& context, bool keep_grid) {
    return InputLoader(options, context, keep_grid).load();
}

Input prepare_input(Dataset data, const std::string& format, const InputOptions& options, const Context& context,
                    bool keep_grid) {
    Description description{.name = options.data,
                            .format = format,
                            .variable_names = std::move(data.variable_names),
                            .sample_names = std::move(data.sample_names),
                            .shape = std::move(data.shape),
                            .level_names = std::move(data.level_names)};
    return InputLoader(options, context, keep_grid).from_memory({std::move(description), std::move(data.values)});
}

std::optional<DataSize> peek_input(const InputOptions& options, const Context& context) {
    const PreparationOptions& steps = options.preparation;
    if (options.kind == InputKind::covariance || steps.chooses_by_name()) return std::nullopt;
    const auto source =
        open_on_all_ranks(options.data, {.options = options.reading, .memory_bytes = context.memory_bytes}, context);
    if (!source) return std::nullopt;
    const Index variables = source->variable_count();
    const bool streamed = should_stream(*source, variables, options, context);
    return DataSize{source->sample_count(), std::min(variables, steps.most_variable.value_or(variables)),
                    streamed ? surrogate_rows_per_variable * variables : source->sample_count(),
                    source->description.shape};
}

}  // namespace covey
