#include "analysis/relate/parts.hpp"

#include "core/cells.hpp"
#include "core/text.hpp"
#include "methods/inference/distributions.hpp"
#include "methods/traits/traits.hpp"
#include "parallel/tasks.hpp"
#include "prepare/coding.hpp"
#include "result/entries.hpp"

#include <fmt/core.h>

#include <map>

namespace covey {
namespace {

/// Text with more levels names samples rather than groups, and would cost the square of their number.
constexpr Index most_trait_levels = 200;

struct Trait {
    std::string name;
    /// Sorted; none for numbers.
    std::vector<std::string> levels;
    TraitTests tests;

    /// The group with the highest score; of two groups, the one that a positive effect favours.
    [[nodiscard]] std::string level(Index cluster) const {
        if (levels.size() < 3) return levels.empty() ? "" : levels.back();
        Index highest = 0;
        return tests.slopes.col(cluster).maxCoeff(&highest) > 0 ? levels[highest + 1] : levels.front();
    }
};

const std::vector<std::string>& column_called(const Record& columns, const std::string& name, std::string_view option) {
    if (const auto* texts = columns.find<std::vector<std::string>>(name)) return *texts;
    std::vector<std::string> known;
    for (const Record::Entry& entry : columns.entries()) known.push_back(entry.name);
    throw InputError(fmt::format("--{}: no trait is called {}; the nearest is {}", option, excerpt(name),
                                 excerpt(nearest_word(name, known))));
}

/// The covariates, after an indicator of each data set but the first: scores are centred in each.
Matrix covariates_of(const StoredClusters& stored, const Record& columns, const TraitOptions& options, Index n) {
    const std::vector<Index>& sizes = integers_entry(stored.entries(), "summary/input/data_set_samples");
    std::vector<std::string> sets;
    for (std::size_t set = 0; set < sizes.size(); ++set)
        sets.insert(sets.end(), std::clamp<Index>(sizes[set], 0, n), fmt::format("set {}", set));
    Matrix design = sets.empty() ? Matrix(n, 0) : encode_levels(sets, levels_of(sets), n);
    for (const std::string& name : options.covariates) {
        const std::vector<std::string>& texts = column_called(columns, name, "adjust-for");
        const std::vector<std::string> levels = levels_of(texts);
        if (2 * std::ssize(levels) > n) {
            throw InputError(
                fmt::format("--adjust-for: {} is text with {} among {}; it needs numbers, or groups of samples",
                            excerpt(name), counted(std::ssize(levels), "level"), counted(n, "sample")));
        }
        const Matrix added = encode_levels(texts, levels, n);
        design.conservativeResize(Eigen::NoChange, design.cols() + added.cols());
        design.rightCols(added.cols()) = added;
    }
    return design;
}

/// The traits that could be tested; the others are named.
std::vector<Trait> tested_traits(const StoredClusters& stored, const Record& columns, const TraitOptions& options,
                                 const Context& context) {
    const Matrix& scores = stored.scores("traits");
    const Index n = scores.rows();
    const Matrix covariates = covariates_of(stored, columns, options, n);
    for (const std::string& name : options.chosen) column_called(columns, name, "trait");
    std::vector<Trait> traits;
    for (const Record::Entry& entry : columns.entries()) {
        const bool chosen = options.chosen.empty() || std::ranges::count(options.chosen, entry.name) > 0;
        if (chosen && std::ranges::count(options.covariates, entry.name) == 0) traits.push_back({entry.name});
    }
    parallel_for(std::ssize(traits), context.threads, [&](Index place) {
        Trait& trait = traits[place];
        const auto& texts = columns.get<std::vector<std::string>>(trait.name);
        trait.levels = levels_of(texts);
        std::ranges::sort(trait.levels);
        if (std::ssize(trait.levels) > std::min(most_trait_levels, (n - std::ranges::count(texts, "")) / 2)) {
            trait.tests.obstacle = "is text with too many different values for groups";
            return;
        }
        trait.tests = test_trait(scores, encode_levels(texts, trait.levels, n), covariates, options.dependence);
    });
    std::map<std::string, std::vector<std::string>> skipped;
    for (const Trait& trait : traits) {
        if (!trait.tests.obstacle.empty()) skipped[trait.tests.obstacle].push_back(trait.name);
        const auto is_number = [](const std::string& level) { return read_cell(level, {}).kind == CellKind::number; };
        const auto word = std::ranges::find_if_not(trait.levels, is_number);
        if (word != trait.levels.end() && 2 * std::ranges::count_if(trait.levels, is_number) > std::ssize(trait.levels))
            context.warn(fmt::format("The trait {} counts as text, because of {} among its numbers.",
                                     excerpt(trait.name), excerpt(*word)));
    }
    for (const auto& [obstacle, names] : skipped)
        context.warn(fmt::format("Left out each trait that {}: {}.", obstacle, first_few(names)));
    if (!skipped.empty() && stored.entries().contains("summary/input/data_sets"))
        context.note("The data sets count among the covariates, since scores are centred in each.");
    std::erase_if(traits, [](const Trait& trait) { return !trait.tests.obstacle.empty(); });
    if (traits.empty())
        throw InputError("no trait can be tested; give a column of numbers or of groups that varies among the samples");
    return traits;
}

/// A row for each cluster and trait, but none for a score that is empty or does not vary.
Record trait_rows(const std::vector<Trait>& traits, Index clusters) {
    std::vector<Index> numbers;
    std::vector<Index> samples;
    std::vector<std::string> names;
    std::vector<std::string> levels;
    std::vector<double> effects;
    std::vector<double> p_values;
    std::vector<double> naive;
    for (Index k = 0; k < clusters; ++k) {
        for (const Trait& trait : traits) {
            if (std::isnan(trait.tests.p_values[k])) continue;
            numbers.push_back(k + 1);
            names.push_back(trait.name);
            effects.push_back(trait.tests.effects[k]);
            p_values.push_back(trait.tests.p_values[k]);
            samples.push_back(trait.tests.samples);
            levels.push_back(trait.level(k));
            naive.push_back(trait.tests.naive_p_values[k]);
        }
    }
    Record table;
    table.set("cluster", numbers).set("trait", names).set("effect", effects).set("p_value", p_values);
    table.set("fdr", false_discovery_rates(p_values))
        .set("samples", samples)
        .set("level", levels)
        .set("naive_p_value", naive);
    return table;
}

}  // namespace

BestMatches relate_traits(const StoredClusters& stored, const Record& columns, const TraitOptions& options,
                          const Context& context, Findings& findings) {
    const Stage stage(context, "traits");
    const std::vector<Trait> traits = tested_traits(stored, columns, options, context);
    std::vector<std::string> serial;
    for (const Trait& trait : traits) {
        if (trait.tests.serial) serial.push_back(trait.name);
    }
    if (!serial.empty()) {
        context.note(
            fmt::format("Neighbouring samples are alike, and the p-values allow for that with {}; --dependence none "
                        "takes them as independent.",
                        first_few(serial)));
    }
    Record table = trait_rows(traits, stored.count());
    const auto& numbers = table.get<std::vector<Index>>("cluster");
    const auto& rates = table.get<std::vector<double>>("fdr");
    BestMatches best(stored.count());
    Index discoveries = 0;
    for (std::size_t row = 0; row < rates.size(); ++row) {
        if (rates[row] > discovery_level) continue;
        ++discoveries;
        const Index k = numbers[row] - 1;
        if (best.rates[k] <= rates[row]) continue;
        best.names[k] = table.get<std::vector<std::string>>("trait")[row];
        best.rates[k] = rates[row];
    }
    const Index tied = stored.count() - std::ranges::count_if(best.rates, [](double rate) { return std::isnan(rate); });
    findings.headline += fmt::format("Tied {} of {} to a trait, among {} tested. ", tied,
                                     counted(stored.count(), "cluster"), traits.size());
    findings.summary.set("traits", Index{std::ssize(traits)})
        .set("serial_traits", serial)
        .set("trait_discoveries", discoveries);
    findings.tables.push_back({"traits", std::move(table)});
    return best;
}

}  // namespace covey
