#include "analysis/cluster/given_partition.hpp"

#include "analysis/cluster/findings.hpp"
#include "analysis/relate/name_matching.hpp"
#include "association/associate.hpp"
#include "core/cells.hpp"
#include "core/fields.hpp"
#include "core/picked.hpp"
#include "core/text.hpp"
#include "io/read/annotation_files.hpp"
#include "methods/factor/factor.hpp"
#include "methods/factor/profiles.hpp"
#include "methods/fitted/given.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <unordered_map>

namespace covey {
namespace {

Index sign_in(const LabelFile::Row& row) {
    if (row.sign.empty() || row.sign == "NA") return 0;
    const double sign = row.sign == "+" ? 1 : row.sign == "-" ? -1 : read_cell(row.sign, {}).value;
    if (sign == 0 || std::abs(sign) == 1) return static_cast<Index>(sign);
    throw InputError(
        fmt::format("{}: the sign is {}; write 1, or -1 for a reversed variable", row.place, excerpt(row.sign)));
}

/// Gives the rows the variables' own spelling. A minus before a name becomes its sign, as in the keys of R's psych.
void match_rows(LabelFile& file, const std::string& path, const std::vector<std::string>& variables,
                const Context& context) {
    const std::set<std::string> known(variables.begin(), variables.end());
    std::set<std::string> names;
    for (LabelFile::Row& row : file.rows) {
        if (row.variable.starts_with('-') && !known.contains(row.variable)) {
            row.variable.erase(0, 1);
            row.sign = "-1";
        }
        if (!names.insert(row.variable).second)
            throw InputError(
                fmt::format("{}: {} is listed twice; give each variable one row", row.place, excerpt(row.variable)));
    }
    if (known.contains(file.heading) && !names.contains(file.heading)) {
        throw InputError(fmt::format("{}: starts with the variable {}; put the header 'variable,cluster' above it",
                                     path, excerpt(file.heading)));
    }
    const NameMatches matches = match_spellings(variables, names);
    for (LabelFile::Row& row : file.rows) {
        if (matches.respelled.contains(row.variable)) row.variable = matches.respelled.at(row.variable);
    }
    const auto is_unknown = [&](const LabelFile::Row& row) { return !known.contains(row.variable); };
    if (const auto row = std::ranges::find_if(file.rows, is_unknown); row != file.rows.end()) {
        const Index unknown = std::ranges::count_if(file.rows, is_unknown);
        throw InputError(fmt::format(
            "{}: the data have no variable {}, and the nearest is {}; correct or remove {}", row->place,
            excerpt(row->variable), excerpt(nearest_word(row->variable, variables)),
            unknown == 1 ? "that row" : fmt::format("the {} rows, of {}, with such names", unknown, file.rows.size())));
    }
    if (matches.respelled.empty()) return;
    context.note(
        fmt::format("Matched {} of the partition regardless of case, punctuation or version, such as {} to {}.",
                    counted(std::ssize(matches.respelled), "name"), excerpt(matches.respelled.begin()->first),
                    excerpt(matches.respelled.begin()->second)));
}

/// For each analysed variable its label, empty for none, and its sign, 0 for none; and the variables that are listed.
Record read_given(const std::string& path, const Input& input, const Context& context) {
    LabelFile file = read_label_file(path);
    match_rows(file, path, input.variable_names, context);
    std::unordered_map<std::string, const LabelFile::Row*> rows;
    for (const LabelFile::Row& row : file.rows) rows[row.variable] = &row;
    std::vector<std::string> labels(input.kept.size());
    std::vector<Index> signs(labels.size());
    std::vector<Index> listed;
    for (Index a = 0; a < std::ssize(labels); ++a) {
        const auto found = rows.find(input.variable_names[input.kept[a]]);
        if (found == rows.end()) continue;
        listed.push_back(a);
        // WGCNA and scikit-learn write these for none.
        if (found->second->label != "grey" && found->second->label != "-1") labels[a] = found->second->label;
        signs[a] = sign_in(*found->second);
    }
    if (std::ranges::all_of(labels, &std::string::empty))
        throw InputError(
            fmt::format("{}: puts no analysed variable in a cluster; the second column must have the labels", path));
    if (std::ranges::count(labels, "0") > 0)
        context.note("The label 0 counts as a cluster. If it stands for none, call its column 'cluster'.");
    Record given;
    given.set("labels", std::move(labels)).set("signs", std::move(signs)).set("listed", std::move(listed));
    return given;
}

/// A key says which end of a scale is high, even if most of its items are reversed.
ClusterProfiles keyed_profiles(const Columns& standardised, const Partition& partition, std::vector<Index> signs,
                               bool signs_apart, const Context& context) {
    for (Index& sign : signs) sign = sign < 0 ? -1 : 1;
    ClusterProfiles profiles = profile_clusters(standardised, partition, signs, signs_apart, context);
    const std::vector<Index> turns =
        column_of(profiles.central_variables, [&](Index a) { return signs[a] * profiles.signs[a]; });
    for (Index k = 0; k < std::ssize(turns); ++k) profiles.scores.col(k) *= static_cast<double>(turns[k]);
    for (Index a = 0; a < std::ssize(signs); ++a) profiles.signs[a] *= turns[profiles.nearest_clusters[a]];
    return profiles;
}

void warn_of_wrong_signs(const Input& input, const Partition& partition, const ClusterProfiles& profiles,
                         const Context& context) {
    const double chance = 2 / std::sqrt(input.sample.sample_count());
    std::vector<std::string> against;
    for (Index a = 0; a < partition.variable_count(); ++a) {
        if (partition[a] >= 0 && profiles.strengths[a] < -chance)
            against.push_back(input.variable_names[input.kept[a]]);
    }
    if (against.empty()) return;
    context.warn(fmt::format(
        "With the given signs, {} against the rest of the cluster: {}. Check the key, or leave the signs to the data.",
        against.size() == 1 ? "1 variable runs" : fmt::format("{} variables run", against.size()), first_few(against)));
}

void add_comparison(const Sample& sample, const Partition& given, const FactorOptions& options, Findings& findings,
                    const Context& context) {
    HeldOutComparison found;
    try {
        found = compare_held_out(sample, given, options, context);
    } catch (const InputError& error) {
        return context.note(fmt::format("The given clusters were not compared with covey's own: {}.", error.what()));
    }
    // Every half must agree, by more than a parameter's worth.
    const Eigen::ArrayXd leads = (found.own_gains - found.given_gains) * static_cast<double>(sample.sample_count()) / 2;
    const std::string_view better = (leads > 1).all() ? "own" : (leads < -1).all() ? "given" : "neither";
    findings.headline += better == "own" ? " In held-out samples, covey's own clusters predict better."
                         : better == "given"
                             ? " In held-out samples, they predict better than covey's own."
                             : " In held-out samples, neither they nor covey's own clusters clearly predict better.";
    findings.summary.set("held_out/better", better).set("held_out/given_gain", found.given_gains.mean());
    findings.summary.set("held_out/own_gain", found.own_gains.mean()).set("held_out/own_clusters", found.own_clusters);
}

}  // namespace

Findings given_findings(const std::string& file, const Input& input, const FactorOptions& options,
                        const Context& context) {
    Record given;
    context.comm.on_coordinator([&] { given = read_given(file, input, context); });
    context.comm.broadcast(given);
    const auto& labels = given.get<std::vector<std::string>>("labels");
    const auto& signs = given.get<std::vector<Index>>("signs");
    std::unordered_map<std::string, Index> numbers{{"", Partition::unassigned}};
    const Partition partition(column_of(
        labels, [&](const std::string& label) { return numbers.emplace(label, std::ssize(numbers)).first->second; }));

    const Measure measure = gram_measure(factor_measure(input.sample, options));
    if (options.measure.value_or(measure) != measure)
        context.warn(
            "given clusters are judged by their scores, which this `measure` lacks, so normal scores took its place");
    const bool is_keyed = options.signs_apart || std::ranges::any_of(signs, [](Index sign) { return sign != 0; });
    ClusterProfiles profiles;
    {
        const Stage stage(context, "profiles");
        const Columns standardised = standardised_sample(input.sample, measure, context.threads).columns();
        profiles = is_keyed ? keyed_profiles(standardised, partition, signs, options.signs_apart, context)
                            : profile_clusters(standardised, partition, leading_signs(standardised, partition, context),
                                               false, context);
    }
    if (is_keyed) warn_of_wrong_signs(input, partition, profiles, context);

    Findings findings{.headline = "Took" + found_in_words(partition).substr(std::size("Found") - 1) + " as given."};
    findings.summary.set("method", given_method).set("k", partition.cluster_count());
    findings.summary.set("association", name_of(measure_names, measure));
    findings.fits = {.split_scheme = options.split_scheme, .signs_apart = options.signs_apart};
    describe_clusters(input, partition, profiles, std::nullopt, context, findings);
    findings.table("cluster_summary")->set("label", picked(labels, profiles.central_variables));
    const auto reason_for = [](Index k) {
        return std::string(k == Partition::unassigned ? "in no given cluster" : "");
    };
    findings.table("clusters")->set("reason", input.reasons_with(column_of(partition.labels(), reason_for)));

    // Variables that the file does not list would hand covey's clusters an easy win.
    const auto& listed = given.get<std::vector<Index>>("listed");
    add_comparison(listed.size() == labels.size() ? input.sample : input.sample.with_variables(listed),
                   Partition(picked(partition.labels(), listed)), options, findings, context);
    return findings;
}

Plan plan_given(const DataSize& size, const FactorOptions& options, const Context& context) {
    Plan plan = plan_factor(size, options, context);
    plan.path = "the given clusters, and the factor method on halves of the samples";
    return plan;
}

void add_misplaced(Findings& findings) {
    const Record& members = *findings.table("clusters");
    const auto& labels = findings.table("cluster_summary")->get<std::vector<std::string>>("label");
    const auto& own = members.get<std::vector<Index>>("cluster");
    const auto& next = members.get<std::vector<Index>>("next_cluster");
    const auto& strengths = members.get<std::vector<double>>("strength");
    const auto& next_strengths = members.get<std::vector<double>>("next_strength");
    const auto lead = [&](Index row) { return next_strengths[row] - strengths[row]; };
    std::vector<Index> rows = indices(std::ssize(own));
    std::erase_if(rows, [&](Index row) { return own[row] == 0 || !(lead(row) > 1e-10); });
    std::ranges::stable_sort(rows, std::greater(), lead);
    const auto names = picked(members.get<std::vector<std::string>>("variable"), rows);
    Record table;
    table.set("variable", names).set("label", column_of(rows, [&](Index row) { return labels[own[row] - 1]; }));
    table.set("strength", picked(strengths, rows));
    table.set("next_label", column_of(rows, [&](Index row) { return labels[next[row] - 1]; }));
    table.set("next_strength", picked(next_strengths, rows));
    findings.summary.set("misplaced", Index{std::ssize(rows)});
    findings.headline += rows.empty()
                             ? " No member fits another cluster better."
                             : fmt::format(" {} {} another cluster better: {}.", counted(std::ssize(rows), "member"),
                                           rows.size() == 1 ? "fits" : "fit", first_few(names, 3));
    findings.tables.push_back({"misplaced", std::move(table)});
}

}  // namespace covey
