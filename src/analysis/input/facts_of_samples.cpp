#include "analysis/input/facts_of_samples.hpp"

#include "core/text.hpp"
#include "prepare/coding.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

namespace covey {
namespace {

std::vector<std::string> with_numbers_as_groups(std::vector<std::string> texts) {
    if (!levels_of(texts).empty()) return texts;
    const Matrix numbers = encode_levels(texts, {}, std::ssize(texts));
    for (Index sample = 0; std::string & text : texts) {
        const double number = numbers(sample++, 0);
        text = std::isnan(number) ? "" : fmt::format("group {}", number);
    }
    return texts;
}

const Vector& required_fact(const SampleFacts& facts, std::string_view name, const Description& description) {
    if (const Vector* values = facts.find(name)) return *values;
    throw InputError(fmt::format("{}: {} needs {}; leave it out", description.name, name,
                                 name == flat_fact    ? "ratings, which are whole numbers on a short scale"
                                 : name == depth_fact ? "counts or other amounts on a linear scale"
                                                      : "a variable in use"));
}

std::vector<Index> samples_spared(const SampleFacts& facts, const Description& description,
                                  const PreparationOptions& options, Index samples, const Context& context) {
    std::vector<Index> kept = indices(samples);
    for (const std::string_view name : excludable_facts) {
        if (std::ranges::count(options.exclude_samples, name) == 0) continue;
        const Vector& values = required_fact(facts, name, description);
        const auto dropped = std::erase_if(
            kept, [&](Index row) { return values[row] != (name == copies_fact ? static_cast<double>(row) : 0); });
        if (kept.size() < 2)
            throw InputError(fmt::format(
                "{}: --exclude-samples {} leaves under 2 samples; --exclude the variables concerned instead",
                description.name, name));
        context.note(fmt::format("Left out {} as {}.", counted(static_cast<Index>(dropped), "sample"), name));
    }
    return kept;
}

/// A covariate among the variables is gone once it is regressed out, so its numbers are kept here.
void annotate_with_groups(const Columns& values, const Variables& variables, Description& description,
                          const PreparationOptions& options, SampleFacts& facts) {
    for (const std::string& name : options.categorical) {
        if (std::ranges::count(options.regress_out, name) == 0)
            throw InputError(
                fmt::format("--categorical names {}, which --regress-out does not; add it there", excerpt(name)));
    }
    for (const std::string& name : options.regress_out) {
        const bool is_categorical = std::ranges::count(options.categorical, name) > 0;
        if (const auto* texts = description.annotations.find<std::vector<std::string>>(name)) {
            if (is_categorical) description.annotations.set(name, with_numbers_as_groups(*texts));
            continue;
        }
        const auto held =
            std::ranges::find(variables.held, name, [&](Index variable) { return variables.names[variable]; });
        if (held == variables.held.end()) continue;
        Vector numbers = values.gather_on_all({held - variables.held.begin()});
        if (is_categorical) {
            description.annotations.set(name, with_numbers_as_groups(texts_of_numbers(numbers)));
        } else {
            facts.facts.push_back({name, std::move(numbers)});
        }
    }
}

void annotate_with_facts(const SampleFacts& facts, Description& description, const PreparationOptions& options,
                         const Context& context) {
    for (const std::string_view name : removable_facts) {
        if (std::ranges::count(options.regress_out, name) == 0) continue;
        // The others are measured against the samples at hand, or against other variables than are stored.
        if (options.replay && (options.transforms() > int{options.log1p} || name == stretch_fact ||
                               name == depth_fact || name == spread_fact))
            throw InputError(
                fmt::format("the effect of {} does not carry over to new samples; give --by-itself", name));
        const Vector& values = required_fact(facts, name, description);
        if (!options.replay && values.minCoeff() == values.maxCoeff())
            context.warn(fmt::format("--regress-out {} has no effect: all samples are alike in it", name));
        description.annotations.set(name, name == stretch_fact
                                              ? with_numbers_as_groups(texts_of_numbers(values.array() + 1))
                                              : texts_of_numbers(values));
    }
}

}  // namespace

SampleFacts settle_sample_facts(RawColumns& values, const Variables& variables, Description& description,
                                const PreparationOptions& options, Vector& depths, Record& fitted,
                                const Context& context) {
    const bool excludes =
        std::ranges::find_first_of(options.exclude_samples, excludable_facts) != options.exclude_samples.end();
    const bool removes = std::ranges::find_first_of(options.regress_out, removable_facts) != options.regress_out.end();
    SampleFacts facts;
    std::vector<Index> kept = indices(values.rows());
    if (excludes) {
        SampleFacts before = measure_samples(values.all(), variables, options, context.comm);
        before.broadcast(context.comm);
        kept = samples_spared(before, description, options, values.rows(), context);
        values.keep_samples(kept, description);
        if (depths.size() > 0) depths = Vector(depths(kept));
    }
    if (removes || !options.replay) {
        facts = measure_samples(values.all(), variables, options, context.comm);
        if (depths.size() > 0) facts.facts.push_back({std::string(depth_fact), depths.array().log()});
    }
    if (removes) facts.broadcast(context.comm);
    annotate_with_groups(values.all(), variables, description, options, facts);
    annotate_with_facts(facts, description, options, context);
    if (removes && !fitted.contains("parts")) {
        std::vector<Index> parts = variables.columns_in_use();
        for (Index& part : parts) part = variables.held[part];
        fitted.set("parts", std::move(parts));
    }
    return facts;
}

void follow_dropped_samples(SampleFacts& facts, Description& description, const std::function<void()>& step) {
    if (facts.facts.empty()) return step();
    // Annotations follow their samples, so the numbers of the rows go along as one, under a name that no column has.
    constexpr std::string_view tag = "\n";
    description.annotations.set(tag, numbered_names("", facts.facts.front().values.size()));
    step();
    Record annotations;
    std::vector<Index> kept;
    for (const auto& [name, texts] : description.annotations.entries()) {
        if (name != tag) annotations.set_value(name, texts);
    }
    for (const std::string& row : description.annotations.get<std::vector<std::string>>(tag))
        kept.push_back(std::stoll(row) - 1);
    description.annotations = std::move(annotations);
    facts.keep(kept);
}

}  // namespace covey
