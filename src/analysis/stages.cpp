#include "analysis/stages.hpp"

#include "core/text.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace covey {
namespace {

/// Stages that save checkpoints. Raise a revision when a change alters what the stage saves or what its method finds:
/// older checkpoints and study shards are then computed again.
struct StageRule {
    std::string_view analysis;
    /// The values of `method` that run it; empty for all.
    std::string_view methods;
    /// Part of its key; empty for all the remaining stages.
    std::string_view stage;
    Index revision;
    /// The options that it depends on, beside the seed; empty for all.
    std::string_view options;
};

constexpr std::string_view cod_stage_options =
    "method,clusters,association,splits,split-scheme,holdout-rows,alpha,distance,rule,loss,path";

/// The first rule that fits a stage holds.
constexpr std::array<StageRule, 15> stage_rules{{
    {"cluster", "auto,factor", "bootstrap", 4, ""},
    {"cluster", "", "bootstrap", 1, ""},
    {"cluster", "auto,cod,cord", "distances", 1, cod_stage_options},
    {"cluster", "auto,cod,cord", "screening", 2, cod_stage_options},
    {"cluster", "auto,cod,cord", "spreads", 1, cod_stage_options},
    {"cluster", "auto,cod,cord", "far pairs", 2, cod_stage_options},
    {"cluster", "auto,factor", "", 6, ""},
    {"cluster", "pecok,csc", "noise variances", 1,
     "method,clusters,association,splits,split-scheme,holdout-rows,noise,choose-k,standardise"},
    {"cluster", "pecok", "semidefinite program", 2, ""},
    {"cluster", "cod,cord", "", 1, ""},
    {"cluster", "pecok,csc,sc,kmeans,hc", "", 1, ""},
    {"overlap", "auto,modules", "", 5, ""},
    {"overlap", "", "", 3, ""},
    {"graph", "", "", 3, ""},
    {"matrix", "", "", 2, ""},
}};

bool is_listed(std::string_view list, std::string_view name) {
    return list.empty() || std::ranges::count(split_list(list), name) > 0;
}

StageIdentity identity_with(std::string_view names, const OptionSet& options, std::uint64_t data_checksum,
                            Index revision) {
    StageIdentity identity{.revision = revision};
    for (const Option& option : options.options()) {
        const bool names_the_input = option.name == "data" || option.name == "design";
        if (!option.affects_result || names_the_input || (option.name != "seed" && !is_listed(names, option.name)))
            continue;
        identity.terms.push_back({"--" + option.name, option.text().value_or("unset"), option.is_default()});
    }
    identity.terms.push_back({"input checksum", fmt::format("{:016x}", data_checksum)});
    return identity;
}

}  // namespace

StageIdentities stage_identities(std::string_view analysis, const OptionSet& options, std::uint64_t data_checksum,
                                 std::optional<std::uint64_t> earlier_checksum) {
    return [=, &options, method = options.find("method")->text().value_or("")](const std::string& key) {
        for (const StageRule& rule : stage_rules) {
            if (rule.analysis != analysis || !is_listed(rule.methods, method)) continue;
            if (key.find(rule.stage) == std::string::npos) continue;
            StageIdentity identity = identity_with(rule.options, options, data_checksum, rule.revision);
            if (earlier_checksum) identity.terms.back().earlier_value = fmt::format("{:016x}", *earlier_checksum);
            return identity;
        }
        throw std::logic_error("no rule fits the stage " + key);
    };
}

StageIdentity whole_identity(const OptionSet& options, std::uint64_t data_checksum, Index revision) {
    return identity_with("", options, data_checksum, revision);
}

Index revisions_of(std::string_view analysis, std::string_view method) {
    Index revisions = 0;
    for (const StageRule& rule : stage_rules) {
        if (rule.analysis == analysis && is_listed(rule.methods, method)) revisions += rule.revision - 1;
    }
    return revisions;
}

}  // namespace covey
