#include "analysis/input/load_input.hpp"

#include "analysis/input/facts_of_samples.hpp"
#include "analysis/input/holding.hpp"
#include "analysis/input/input_echo.hpp"
#include "analysis/input/large_arrays.hpp"
#include "analysis/input/sample_units.hpp"
#include "analysis/input/side_files.hpp"
#include "analysis/input/suspicions.hpp"
#include "core/random.hpp"
#include "core/shape.hpp"
#include "core/text.hpp"
#include "io/read/loading.hpp"
#include "io/read/wanted_annotations.hpp"
#include "prepare/covariances.hpp"
#include "prepare/excerpt.hpp"
#include "prepare/observations.hpp"
#include "prepare/replay.hpp"
#include "prepare/samples.hpp"
#include "prepare/symptoms.hpp"
#include "prepare/transforms.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <array>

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
    refuse_if(supplied && (preparation.log1p || !preparation.side_columns().empty()),
              "--log1p, --regress-out and --unit need the data, not their covariance");
    refuse_if(supplied && (preparation.transforms() > 0 || preparation.chooses_samples()),
              "transforms and the choice of samples need the data, not their covariance");
    refuse_if(preparation.transforms() > 1,
              "give only one of --returns, --differences, --counts, --log-ratio and --log1p; all but --differences "
              "take logs");
    refuse_if(!preparation.unit.empty() && (keep_grid || preparation.missing == MissingPolicy::pairwise),
              "--unit splits the samples themselves, so it does not go with matrix samples or --missing pairwise");
    refuse_if(keep_grid && preparation.counts,
              "matrix samples keep all their cells, so --counts does not apply; give --log-ratio or --log1p");
    refuse_if(keep_grid && std::ranges::find_first_of(preparation.exclude_samples, excludable_facts) !=
                               preparation.exclude_samples.end(),
              "matrix samples are left out by name or number, not as :copies, :flat or :padded");
    refuse_if(!preparation.covariates_file.empty() && preparation.side_columns().empty(),
              "--covariates needs --regress-out or --unit with the columns to use");
    refuse_if(
        keep_grid && (preparation.chooses_by_name() || preparation.most_variable || !preparation.regress_out.empty()),
        "matrix samples keep all their cells, so --select, --exclude, --most-variable and --regress-out do not "
        "apply; prepare the file with 'covey convert' first");
    refuse_if(
        keep_grid && (supplied || preparation.missing == MissingPolicy::pairwise),
        "matrix samples need the data themselves, so --input-kind covariance and --missing pairwise do not apply");
}

void refuse_unused_table_options(const Description& description, const ReadOptions& reading) {
    const bool long_unused = !reading.long_columns.empty() && !description.guessed.contains("pivoted");
    if (!long_unused && (reading.scale.empty() || description.guessed.contains("scale"))) return;
    throw InputError(fmt::format("{}: --{} applies to plain tables, and this is read as {}; leave it out",
                                 description.name, long_unused ? "long" : "scale", description.format));
}

/// Holding the observations is worth this much memory: they allow ranks, scores and finer splits.
bool is_large(const ArraySource& source, Index variables, const Context& context) {
    constexpr Index large_bytes = Index{1} << 29;
    return source.sample_count() * variables * Index{sizeof(double)} > std::min(large_bytes, context.memory_bytes / 2);
}

/// Any other transform overrides the format's default.
bool normalises_counts(const Description& description, const InputOptions& options) {
    return options.preparation.counts || (description.holds_counts && options.reading.guesses(Guess::counts) &&
                                          options.preparation.transforms() == 0 && options.kind == InputKind::data);
}

bool should_stream(const ArraySource& source, Index variables, const InputOptions& options, const Context& context) {
    const bool possible = source.stores_samples_in_rows && source.description.shape.empty() &&
                          options.preparation.side_columns().empty() && !options.preparation.needs_whole_rows() &&
                          !normalises_counts(source.description, options) &&
                          source.rows >= 4 * surrogate_rows_per_variable * variables;
    return possible && (options.stream == Presence::yes ||
                        (options.stream == Presence::automatic && is_large(source, variables, context)));
}

void keep_at_random(Index count, Variables& variables, std::uint64_t seed) {
    const std::vector<Index> order = Random(seed, "planning").permutation(std::ssize(variables.held));
    for (Index i = count; i < std::ssize(order); ++i) variables.set_aside(order[i], unselected_reason);
}

void name_levels(Description& description) {
    description.level_names.resize(description.shape.size());
    for (std::size_t mode = 0; mode < description.shape.size(); ++mode) {
        auto& names = description.level_names[mode];
        if (names.empty()) names = numbered_levels(static_cast<Index>(mode), description.shape[mode]);
    }
}

/// The steps that were taken, in their order and by the names of their options.
std::vector<std::string> steps_taken(const PreparationOptions& steps, const MissingReport& missing) {
    const MissingPolicy policy = steps.missing.value_or(MissingPolicy::mean);
    const auto all = std::to_array<std::pair<bool, const char*>>(
        {{steps.chooses_by_name(), "select"},
         {steps.chooses_samples(), "select-samples"},
         {steps.returns, "returns"},
         {steps.differences, "differences"},
         {steps.counts, "counts"},
         {steps.log_ratio, "log-ratio"},
         {steps.log1p, "log1p"},
         {missing.dropped_samples > 0, "drop-samples"},
         {steps.most_variable.has_value(), "most-variable"},
         {!steps.regress_out.empty(), "regress-out"},
         {missing.cells > 0 && policy == MissingPolicy::mean, "mean"},
         {steps.standardise, "standardise"},
         {missing.cells > 0 && policy == MissingPolicy::pairwise, "pairwise"}});
    std::vector<std::string> names;
    for (const auto& [taken, name] : all) {
        if (taken) names.emplace_back(name);
    }
    return names;
}

Description description_of(Dataset data, const std::string& format, const InputOptions& options) {
    return {.name = options.data,
            .format = format,
            .variable_names = std::move(data.variable_names),
            .sample_names = std::move(data.sample_names),
            .shape = std::move(data.shape),
            .level_names = std::move(data.level_names),
            .annotations = std::move(data.annotations)};
}

class InputLoader {
public:
    InputLoader(const InputOptions& options, const Context& context, bool keep_grid)
        : options_(options),
          steps_(options.preparation),
          context_(context),
          keep_grid_(keep_grid),
          choice_(read_name_choice(steps_, context)),
          sample_choice_(sample_choice(steps_)) {
        check_input_options(options, keep_grid);
    }

    Input load() {
        SourceRequest request{options_.reading, steps_.side_columns(),
                              [this](const std::string& name) {
                                  return choice_.reason_against(name).empty() ||
                                         std::ranges::count(steps_.side_columns(), name) > 0;
                              },
                              context_.memory_bytes, context_.threads};
        request.is_sample_needed = [this](const std::string& name) {
            return sample_choice_.reason_against(name).empty();
        };
        request.selected = steps_.select;
        request.selected.insert(request.selected.end(), steps_.select_samples.begin(), steps_.select_samples.end());
        request.selects_samples = !steps_.select_samples.empty();
        request.keeps_ruled_out = true;
        if (!keep_grid_) request.annotations.emplace_back(every_annotation);
        const std::unique_ptr<ArraySource> source = open_on_all_ranks(options_.data, request, context_);
        if (!source) {
            const Communicator owners = may_load_in_shares(options_) ? context_.comm : Communicator();
            DealtFile file = read_on_coordinator(options_.data, request, owners, context_);
            return from_columns({std::move(file.share), owners}, std::move(file.description));
        }
        warn_of_options_idle_on_arrays(options_.reading, false, context_);
        return from_source(*source);
    }

    Input from_source(ArraySource& source) {
        if (!keep_grid_ && options_.kind == InputKind::data) return from_array(source);
        RawColumns values = read(source, indices(source.variable_count()));
        return from_columns(std::move(values), std::move(source.description));
    }

    Input from_columns(RawColumns values, Description description) {
        gather_unless_shared(values, description);
        if (options_.kind == InputKind::covariance)
            return from_covariance(std::move(values).into_matrix(), description);
        begin(description, values.rows(), values.cols());
        if (keep_grid_) return grid(std::move(values), description);
        Variables variables = variables_of(description, values.cols());
        return observations(std::move(values), variables, description);
    }

private:
    [[nodiscard]] Variables variables_of(Description& description, Index count) const {
        Variables variables(description, count, choice_, steps_.side_columns(), context_);
        if (steps_.replay) keep_earlier_parts(*steps_.replay, variables, context_);
        return variables;
    }

    Input from_covariance(Matrix values, Description& description) {
        check_supplied_covariance(values, description);
        description.format = "covariance matrix in " + description.format;
        begin(description, *options_.samples, values.cols());
        Variables variables = variables_of(description, values.cols());
        input_.description.set("kind", "covariance");
        input_.sample = sample_of_supplied_covariance(std::move(values), *options_.samples, variables, description,
                                                      steps_, context_);
        return finish(variables, description, {});
    }

    [[nodiscard]] bool is_shared(Index samples, Index variables) const {
        return may_load_in_shares(options_) && is_worth_sharing(samples, variables, options_, context_);
    }

    [[nodiscard]] RawColumns read(ArraySource& source, const std::vector<Index>& chosen) const {
        const Communicator owners =
            is_shared(source.sample_count(), std::ssize(chosen)) ? context_.comm : Communicator();
        return {read_share(source, chosen, owners, context_), owners};
    }

    /// For shares that were dealt before their size was known, or by a caller.
    void gather_unless_shared(RawColumns& values, const Description& description) const {
        if (!values.all().is_shared_out() || values.all().is_sparse() || is_shared(values.rows(), values.cols()))
            return;
        const Index largest_share = context_.comm.max(values.all().placement().own().size());
        require_memory_for(static_cast<double>(values.rows() * (values.cols() + largest_share)),
                           fmt::format("{}: {} x {} numbers", description.name, values.rows(), values.cols()),
                           "every rank needs them all, so raise `memory_bytes`", context_);
        values = RawColumns(values.all().whole());
    }

    void begin(Description& description, Index samples, Index variables) {
        name_levels(description);
        if (!keep_grid_) refuse_unused_table_options(description, options_.reading);
        if (!keep_grid_) rule_out_metadata(description, options_);
        input_.description = echo_input(description, samples, variables, context_);
        if (options_.kind == InputKind::data)
            warn_if_transposed(description, samples, variables, options_.reading, context_);
        steps_.counts = !keep_grid_ && normalises_counts(description, options_);
    }

    /// Everything up to --log1p. Counts whose depths are not yet known need all the file's variables in `values`.
    void choose_and_transform(RawColumns& values, Variables& variables, Description& description) {
        const Index samples = values.rows();
        const std::vector<Index> chosen = chosen_samples(sample_choice_, description, samples, context_);
        if (std::ssize(chosen) < samples) values.keep_samples(chosen, description);
        if (values.rows() < (steps_.replay ? 1 : 2) && (!keep_grid_ || values.rows() < samples)) {
            throw InputError(fmt::format("{}: holds {}, which is too few for a covariance; check the file and {}",
                                         description.name, counted(values.rows(), "sample"),
                                         steps_.chooses_samples() ? "the choice of samples" : "--variables-in"));
        }
        add_covariates(steps_, chosen, samples, description, context_);
        if (const Matrix* whole = values.whole()) {
            examine(*whole, variables, description);
        } else if (const Excerpt part = excerpt_of(values.all(), variables, context_); part.values.cols() > 1) {
            examine(part.values, part.variables, description);
        }
        if (steps_.counts && !depths_)
            adopt(measure_depths(values.all(), variables, description.name, count_target(), context_), variables);
        if (!keep_grid_) values.release(variables, true);
        if (depths_) normalise_counts(values, *depths_, variables, description, context_);
        if (steps_.log_ratio)
            input_.fitted.set("parts",
                              take_log_ratios(values, variables, steps_.replay && !steps_.replay->parts.empty(),
                                              description.name, context_));
        if (steps_.returns || steps_.differences)
            take_changes(values, steps_.returns, variables, description, context_);
    }

    [[nodiscard]] std::optional<double> count_target() const {
        return steps_.replay ? steps_.replay->count_target : std::nullopt;
    }

    /// Of the samples that have any count; empty for other data.
    [[nodiscard]] Vector remaining_depths() const {
        if (!depths_) return {};
        return Eigen::Map<const Vector>(depths_->of_sample.data(),
                                        std::ssize(depths_->of_sample))(samples_with_counts(*depths_));
    }

    void adopt(Depths depths, Variables& variables) {
        input_.fitted.set("parts", parts_of_depth(variables));
        if (!steps_.replay) set_aside_barely_seen(depths, variables);
        input_.description.set("counts/target", depths.target).set("counts/pseudo_count", pseudo_count);
        context_.note(fmt::format(
            "Normalised the counts for depth{}.",
            options_.preparation.counts ? "" : ", since the format holds counts; --no-guess counts keeps them raw"));
        depths_ = std::move(depths);
    }

    Input from_array(ArraySource& source) {
        // Each variable costs some hundred bytes of names and bookkeeping before any number is read.
        constexpr double cells_of_bookkeeping = 24;
        Description& description = source.description;
        require_memory_for(cells_of_bookkeeping * static_cast<double>(source.variable_count()),
                           fmt::format("{}: {} variables", description.name, source.variable_count()),
                           "raise --memory, or check --variables-in", context_);
        begin(description, source.sample_count(), source.variable_count());
        Variables variables = variables_of(description, source.variable_count());
        if (options_.sampled_variables) keep_at_random(*options_.sampled_variables, variables, context_.seed);
        if (auto sparse = read_sparse(source, options_, context_)) {
            context_.note("Kept the data sparse.");
            return observations(std::move(*sparse), variables, description);
        }
        // Depths are measured on variables that will not be held, and on the chosen samples only.
        if (steps_.counts && (steps_.chooses_samples() || !is_large(source, source.variable_count(), context_))) {
            return read_held(source, variables);
        }
        if (steps_.counts) adopt(scan_depths(source, variables, count_target(), context_), variables);
        variables.release(true);
        const Index held = std::ssize(variables.held);
        if (should_stream(source, held, options_, context_)) {
            const Variables unprepared = variables;
            if (auto streamed = stream_array(source, variables, steps_, options_.streamed_scores, context_)) {
                warn_of_symptoms(first_samples(source, unprepared, context_), unprepared, description, options_.reading,
                                 steps_, context_);
                context_.note("Streamed the samples without holding them; --stream no holds them.");
                variables.report(description.name, context_);
                input_.sample = std::move(streamed->sample);
                input_.description.set("streamed", true);
                return finish(variables, description, streamed->missing);
            }
        }
        if (steps_.most_variable && !steps_.needs_whole_rows() && steps_.missing != MissingPolicy::drop_samples &&
            is_large(source, held, context_)) {
            screen_before_reading(source, variables, steps_, depths_, context_);
        }
        return read_held(source, variables);
    }

    Input read_held(ArraySource& source, Variables& variables) {
        return observations(read(source, variables.held), variables, source.description);
    }

    void warn_if_symmetric(const RawColumns& values) const {
        if (values.rows() != values.cols()) return;
        const std::vector<Index> corner = indices(std::min<Index>(100, values.cols()));
        if (!looks_like_covariance(values.all().with_rows(corner).gather_on_all(corner))) return;
        context_.warn(
            "The table is square and symmetric, but is read as data. If it is a covariance or correlation "
            "matrix, give --input-kind covariance --samples N.");
    }

    /// Settles whether the values are normalised as counts, and warns of what else they look like.
    void examine(const Matrix& values, const Variables& variables, const Description& description) {
        // Tables that were normalised later keep the look of their first tool.
        if (steps_.counts && !options_.preparation.counts && !depths_)
            steps_.counts = are_whole_from_zero(values, variables.columns_in_use());
        needs_transform_ = warn_of_symptoms(values, variables, description, options_.reading, steps_, context_);
    }

    Input observations(RawColumns values, Variables& variables, Description& description) {
        if (options_.stream == Presence::yes) {
            context_.warn(
                "The data are not streamed. That needs a plain HDF5 or .npy array stored sample by sample, 48 "
                "samples for each variable, no --regress-out or --unit, no choice of samples, no transform but "
                "--log1p, and "
                "--missing mean if cells are missing.");
        }
        warn_if_symmetric(values);
        choose_and_transform(values, variables, description);
        Vector depths = remaining_depths();
        input_.sample_facts = std::make_shared<SampleFacts>(
            settle_sample_facts(values, variables, description, steps_, depths, input_.fitted, context_));
        input_.sample_facts->need_transform = needs_transform_;
        Prepared prepared;
        follow_dropped_samples(*input_.sample_facts, description, [&] {
            prepared = prepare_observations(values, steps_.count_residuals ? depths : Vector(), variables, description,
                                            steps_, input_.fitted, context_);
        });
        auto& [missing, adjustment] = prepared;
        variables.report(description.name, context_);
        if (steps_.replay) {
            input_.unfitted = std::make_shared<RawColumns>(std::move(values));
            return finish(variables, description, missing);
        }
        input_.sample = missing.cells > 0 && steps_.missing == MissingPolicy::pairwise
                            ? sample_of_pairwise_covariance(std::move(values).into_matrix(), description.name, context_)
                            : std::move(values).into_sample(context_.threads);
        if (adjustment) {
            if (adjustment->of_counts) input_.description.set("counts/residuals", true);
            input_.sample = std::move(input_.sample).adjusted(std::move(*adjustment), context_.threads);
        }
        return finish(variables, description, missing);
    }

    Input grid(RawColumns values, Description& description) {
        const Index cells = values.cols();
        Variables all_cells(cells);
        choose_and_transform(values, all_cells, description);
        const MissingReport missing = prepare_grid(values, description, steps_, context_);
        input_.sample = std::move(values).into_sample(context_.threads);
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
        input_.description.set("steps", steps_taken(steps_, missing));
        input_.description.set("named_samples", !description.sample_names.empty());
        input_.annotations = std::move(description.annotations);
        input_.variable_names = std::move(variables.names);
        input_.kept = std::move(variables.held);
        input_.reasons = std::move(variables.reasons);
        if (!steps_.unit.empty()) adopt_units(steps_.unit, input_, context_);
        if (input_.sample.has_observations()) input_.sample_names = std::move(description.sample_names);
        input_.image = std::move(description.image);
        input_.shape = std::move(description.shape);
        input_.level_names = std::move(description.level_names);
        return std::move(input_);
    }

    const InputOptions& options_;
    /// With `counts` on if the format calls for it.
    PreparationOptions steps_;
    const Context& context_;
    bool keep_grid_;
    NameChoice choice_;
    NameChoice sample_choice_;
    std::optional<Depths> depths_;
    bool needs_transform_ = false;
    Input input_;
};

}  // namespace

Input load_input(const InputOptions& options, const Context& context, bool keep_grid) {
    return InputLoader(options, context, keep_grid).load();
}

Input prepare_input(RawColumns values, Dataset names, const std::string& format, const InputOptions& options,
                    const Context& context, bool keep_grid) {
    return InputLoader(options, context, keep_grid)
        .from_columns(std::move(values), description_of(std::move(names), format, options));
}

Input prepare_source(ArraySource& source, const InputOptions& options, const Context& context, bool keep_grid) {
    return InputLoader(options, context, keep_grid).from_source(source);
}

std::optional<DataSize> peek_input(const InputOptions& options, const Context& context) {
    const PreparationOptions& steps = options.preparation;
    if (options.kind == InputKind::covariance || steps.chooses_by_name() || steps.needs_whole_rows())
        return std::nullopt;
    const auto source =
        open_on_all_ranks(options.data, {.options = options.reading, .memory_bytes = context.memory_bytes}, context);
    if (!source) return std::nullopt;
    const Index variables = source->variable_count();
    DataSize size{source->sample_count(), std::min(variables, steps.most_variable.value_or(variables)),
                  source->sample_count(), source->description.shape};
    context.comm.agree([&] { size.density = density_if_kept_sparse(*source, options).value_or(1); });
    if (size.density == 1 && should_stream(*source, variables, options, context)) {
        size.rows = surrogate_rows_per_variable * variables;
    } else if (may_load_in_shares(options) && is_worth_sharing(size.rows, size.variables, options, context)) {
        size.owners = context.comm.size();
    }
    return size;
}

}  // namespace covey
