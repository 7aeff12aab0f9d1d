#include "analysis/apply/new_samples.hpp"

#include "analysis/apply/score_model.hpp"
#include "analysis/input/load_input.hpp"
#include "analysis/input/memory_input.hpp"
#include "core/picked.hpp"
#include "core/text.hpp"
#include "io/ini.hpp"
#include "prepare/raw_columns.hpp"
#include "result/entries.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <unordered_map>

namespace covey {
namespace {

/// These speak of the old file's samples, or choose variables that the result already names.
constexpr std::string_view options_of_one_file =
    "data,input-kind,samples,stream,covariates,select-samples,exclude-samples,select,select-file,exclude,exclude-file,"
    "most-variable,standardise,by-itself,unit";

/// These say what the cells mean, in a file of any kind.
constexpr std::string_view options_of_any_format = "na,scale,no-guess,mask,atlas";

constexpr std::string_view transform_options = "returns,differences,counts,log-ratio,log1p";

bool is_among(std::string_view list, const std::string& name) { return std::ranges::count(split_list(list), name) > 0; }

/// The names by which the new data's kept variables go in the result.
std::vector<std::string> comparable_names(const StoredClusters& stored, const Input& input, const Context& context) {
    const bool old_named = !texts_entry(stored.entries(), "summary/input/first_names").empty();
    const bool new_named = !input.description.get<std::vector<std::string>>("first_names").empty();
    if (old_named && new_named) return input.kept_names();
    const std::vector<std::string>& old_names = texts_entry(stored.entries(), "tables/clusters/variable");
    if (old_names.size() != input.variable_names.size()) {
        throw InputError(
            fmt::format("{} has {} and the clustered data had {}, and without names on both sides they cannot be "
                        "matched; name them, or give the same ones in the same order",
                        input.description.get<std::string>("file"),
                        counted(std::ssize(input.variable_names), "variable"), old_names.size()));
    }
    if (old_named != new_named)
        context.warn("Variables are matched by position, since only one of the two data sets names them.");
    return picked(old_names, input.kept);
}

void report_absent_members(const StoredClusters& stored, const NewSamples& samples, const Context& context) {
    const std::vector<std::string>& names = stored.variable_names();
    const std::vector<Index> places = places_among(samples.present, std::ssize(names));
    const std::vector<Index> members = all_members(stored.clusters());
    std::vector<std::string> absent;
    for (const Index member : members) {
        if (places[member] < 0) absent.push_back(names[member]);
    }
    if (absent.size() == members.size()) {
        throw InputError(
            fmt::format("{} has none of the clusters' variables: it has {}, and they are {}; name them alike, or check "
                        "--variables-in",
                        samples.input.description.get<std::string>("file"), first_few(samples.input.variable_names, 3),
                        first_few(absent, 3)));
    }
    if (absent.empty()) return;
    context.warn(fmt::format("The new data lack {} of the clusters' {}: {}. Scores rest on the others.", absent.size(),
                             counted(std::ssize(members), "variable"), first_few(absent)));
}

}  // namespace

void inherit_input_options(const StoredClusters& stored, const OptionSet& options, const Context& context) {
    const auto ending = [](const std::string& file) {
        return lower_case(std::filesystem::path(file).extension().string());
    };
    const bool alike =
        ending(text_entry(stored.entries(), "summary/input/file")) == ending(options.find("data")->text().value_or(""));
    const bool transform_given = std::ranges::any_of(
        split_list(transform_options), [&](const std::string& name) { return !options.find(name)->is_default(); });
    std::vector<std::string> inherited;
    // A format of counts is normalised without the option.
    if (!transform_given && stored.entries().contains("summary/input/counts/target")) {
        options.set("counts", "true");
        inherited.emplace_back("--counts");
    }
    for (const IniSection& section : parse_ini(text_entry(stored.entries(), "provenance/options"), stored.name())) {
        for (const IniEntry& entry : section.entries) {
            const Option* option = options.find(entry.key);
            if (option == nullptr || !option->is_default() || is_among(options_of_one_file, entry.key)) continue;
            if (transform_given && is_among(transform_options, entry.key)) continue;
            const bool of_layout = option->section == "Input" && (alike || is_among(options_of_any_format, entry.key));
            if (!of_layout && option->section != "Preparation") continue;
            options.set(entry.key, entry.value);
            if (option->is_default()) continue;
            inherited.push_back("--" + entry.key +
                                (option->type == OptionType::flag ? "" : ' ' + shell_quoted(entry.value)));
        }
    }
    if (!inherited.empty()) context.note(fmt::format("As for the clustered data: {}.", fmt::join(inherited, " ")));
}

NewSamples load_new_samples(const StoredClusters& stored, std::vector<Dataset> data, InputOptions options,
                            bool by_itself, const Context& context) {
    const Stage stage(context, "reading");
    PreparationOptions& steps = options.preparation;
    if (options.kind == InputKind::covariance)
        throw InputError("scores need the new samples themselves, not their covariance");
    if (steps.most_variable || steps.standardise)
        throw InputError("the result chooses and scales the variables; leave out --most-variable and --standardise");
    options.stream = Presence::no;
    // LOVE's predictor is a dense product.
    options.holding = stored.entries().contains("latent_covariance") ? Holding::shares : Holding::shares_or_sparse;
    if (!by_itself) {
        steps.replay = {picked(texts_entry(stored.entries(), "tables/clusters/variable"),
                               integers_entry(stored.entries(), "model/preparation/parts")),
                        number_entry(stored.entries(), "summary/input/counts/target")};
    }
    if (stored.entries().contains("summary/input/counts/target"))
        steps.count_residuals = stored.entries().contains("summary/input/counts/residuals");
    if (steps.missing == MissingPolicy::pairwise) steps.missing = MissingPolicy::mean;
    NewSamples samples{data.empty() ? load_input(options, context, false)
                                    : prepare_caller_data(std::move(data.front()), options, context, false)};
    Input& input = samples.input;
    const std::vector<Spread> spreads = by_itself ? std::vector<Spread>() : input.unfitted->spreads(context.threads);
    std::unordered_map<std::string, Index> column_of;
    for (std::string& name : comparable_names(stored, input, context))
        column_of.emplace(std::move(name), std::ssize(column_of));

    const std::vector<std::string>& names = stored.variable_names();
    for (Index a = 0; a < std::ssize(names); ++a) {
        const auto found = column_of.find(names[a]);
        if (found == column_of.end() || (!by_itself && spreads[found->second].observed == 0)) continue;
        samples.present.push_back(a);
        samples.columns.push_back(found->second);
    }
    report_absent_members(stored, samples, context);
    if (!by_itself && input.description.contains("counts/target") &&
        !stored.entries().contains("summary/input/counts/target"))
        context.warn(
            "The new data were normalised as counts and the clustered data were not, so their scales may differ; "
            "compare with --by-itself.");
    if (by_itself) samples.own = std::exchange(input.sample, {}).with_variables(samples.columns);
    return samples;
}

}  // namespace covey
