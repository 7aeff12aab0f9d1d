#include "analysis/relate/parts.hpp"

#include "core/cells.hpp"
#include "core/text.hpp"
#include "methods/enrichment/enrichment.hpp"
#include "methods/inference/distributions.hpp"

#include <fmt/core.h>

#include <map>
#include <set>
#include <unordered_map>
#include <unordered_set>

namespace covey {
namespace {

/// Sets may cover few of the variables, or the variables few of the sets' members; if both, the names differ in kind.
constexpr double least_matched_share = 0.25;

/// Beyond its discoveries, a cluster lists only its best matches, or thousands of sets would give millions of rows.
constexpr Index most_listed_sets = 100;

constexpr Index most_named_members = 20;

/// The sets, cut down to the analysed variables.
struct KnownSets {
    std::vector<std::string> names;
    std::vector<std::vector<Index>> members;
    Index matched = 0;
};

std::string examples_of_names(const std::vector<std::string>& variables, const std::vector<std::string>& strangers) {
    std::unordered_set<std::string> folded;
    for (const std::string& name : variables) folded.insert(lower_case(name));
    const auto by_case =
        std::ranges::count_if(strangers, [&](const std::string& name) { return folded.contains(lower_case(name)); });
    return fmt::format("the variables are {}, and the sets have {}{}", first_few(variables, 3), first_few(strangers, 3),
                       by_case > 0 ? fmt::format(" ({} differ only in case)", by_case) : "");
}

KnownSets known_sets(const std::vector<std::string>& variables, const NamedTable& pairs, const Context& context) {
    const std::vector<Record::Entry>& entries = pairs.columns.entries();
    if (entries.size() != 2) throw InputError(fmt::format("{}: needs two columns, a variable and its set", pairs.name));
    std::vector<std::string> members = column_texts(pairs, entries[0]);
    std::vector<std::string> sets = column_texts(pairs, entries[1]);
    if (members.size() != sets.size())
        throw InputError(fmt::format("{}: the two columns differ in length", pairs.name));
    std::unordered_map<std::string, Index> places;
    for (const std::string& name : variables) places.emplace(name, std::ssize(places));
    const auto matches = [&](const std::vector<std::string>& texts) {
        return std::ranges::count_if(std::unordered_set(texts.begin(), texts.end()),
                                     [&](const std::string& text) { return places.contains(text); });
    };
    if (matches(sets) > matches(members)) std::swap(members, sets);
    std::map<std::string, std::set<Index>> found;
    std::set<std::string> strangers;
    std::unordered_set<Index> matched;
    for (std::size_t row = 0; row < members.size(); ++row) {
        if (members[row].empty() || sets[row].empty() || sets[row] == "NA") continue;
        if (const auto place = places.find(members[row]); place != places.end()) {
            found[sets[row]].insert(place->second);
            matched.insert(place->second);
        } else {
            strangers.insert(members[row]);
        }
    }
    const auto examples = [&] { return examples_of_names(variables, {strangers.begin(), strangers.end()}); };
    if (matched.empty())
        throw InputError(
            fmt::format("{}: names no analysed variable: {}; use one kind of name in both", pairs.name, examples()));
    const std::string tally =
        fmt::format("The sets name {} of the {}", matched.size(), counted(std::ssize(variables), "analysed variable"));
    const auto fewer = static_cast<double>(std::min(variables.size(), matched.size() + strangers.size()));
    static_cast<double>(matched.size()) < least_matched_share* fewer
        ? context.warn(fmt::format("{}, which is few: {}.", tally, examples()))
        : context.note(tally + ".");
    KnownSets known{.matched = std::ssize(matched)};
    for (const auto& [name, set] : found) {
        known.names.push_back(name);
        known.members.emplace_back(set.begin(), set.end());
    }
    return known;
}

std::string shared_members(const std::vector<Index>& cluster, const std::vector<Index>& set,
                           const std::vector<std::string>& names) {
    std::string text;
    Index count = 0;
    for (const Index member : set) {
        if (!std::ranges::binary_search(cluster, member)) continue;
        if (++count > most_named_members) return text + "; ...";
        text += (count == 1 ? "" : "; ") + names[member];
    }
    return text;
}

Record enrichment_rows(const StoredClusters& stored, const KnownSets& sets, const std::vector<Enrichment>& pairs) {
    const auto column = [&](const auto& value_of) {
        std::vector<std::decay_t<decltype(value_of(Enrichment()))>> values;
        for (const Enrichment& pair : pairs) values.push_back(value_of(pair));
        return values;
    };
    const auto cluster_size = [&](const Enrichment& pair) { return stored.clusters()[pair.cluster].size(); };
    const auto set_size = [&](const Enrichment& pair) { return Index{std::ssize(sets.members[pair.set])}; };
    Record table;
    table.set("cluster", column([](const Enrichment& pair) { return pair.cluster + 1; }));
    table.set("set", column([&](const Enrichment& pair) { return sets.names[pair.set]; }));
    table.set("overlap", column(std::mem_fn(&Enrichment::overlap)))
        .set("p_value", column(std::mem_fn(&Enrichment::p_value)));
    table.set("fdr", column(std::mem_fn(&Enrichment::fdr)))
        .set("cluster_size", column(cluster_size))
        .set("set_size", column(set_size));
    table.set("fold", column([&](const Enrichment& pair) {
                  return static_cast<double>(pair.overlap * std::ssize(stored.variable_names())) /
                         static_cast<double>(cluster_size(pair) * set_size(pair));
              }));
    table.set("members", column([&](const Enrichment& pair) {
                  return shared_members(stored.clusters()[pair.cluster].members, sets.members[pair.set],
                                        stored.variable_names());
              }));
    return table;
}

}  // namespace

BestMatches relate_sets(const StoredClusters& stored, const NamedTable& pairs, const Context& context,
                        Findings& findings) {
    const Stage stage(context, "sets");
    const KnownSets sets = known_sets(stored.variable_names(), pairs, context);
    std::vector<std::vector<Index>> clusters;
    for (const SignedCluster& cluster : stored.clusters()) clusters.push_back(cluster.members);
    BestMatches best(stored.count());
    std::vector<Enrichment> listed;
    std::vector<Index> seen(clusters.size());
    Index captioned = 0;
    for (const Enrichment& pair : test_enrichment(clusters, sets.members, std::ssize(stored.variable_names()))) {
        const bool discovered = pair.fdr <= discovery_level;
        if (++seen[pair.cluster] <= most_listed_sets || discovered) listed.push_back(pair);
        if (seen[pair.cluster] > 1 || !discovered) continue;
        best.names[pair.cluster] = sets.names[pair.set];
        best.rates[pair.cluster] = pair.fdr;
        ++captioned;
    }
    findings.headline += fmt::format("Captioned {} of {} from {}. ", captioned, counted(stored.count(), "cluster"),
                                     counted(std::ssize(sets.names), "set"));
    findings.summary.set("sets", Index{std::ssize(sets.names)})
        .set("matched_variables", sets.matched)
        .set("captioned", captioned);
    findings.tables.push_back({"enrichment", enrichment_rows(stored, sets, listed)});
    return best;
}

}  // namespace covey
