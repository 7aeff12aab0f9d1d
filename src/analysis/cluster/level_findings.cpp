#include "analysis/cluster/level_findings.hpp"

#include "analysis/level_choice.hpp"
#include "core/labels.hpp"
#include "core/text.hpp"
#include "methods/factor/levels.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace covey {
namespace {

Record level_rows(const std::vector<Level>& levels) {
    std::vector<Index> numbers;
    std::vector<std::string> kinds;
    std::vector<Index> counts;
    std::vector<Index> median_sizes;
    std::vector<Index> outside;
    std::vector<double> stabilities;
    std::vector<double> supports;
    std::vector<std::string> names;
    for (const Level& level : levels) {
        std::vector<Index> sizes = level.partition.sizes();
        std::ranges::sort(sizes);
        numbers.push_back(std::ssize(numbers) + 1);
        kinds.emplace_back(level.modules ? "modules" : "factors");
        counts.push_back(std::ssize(sizes));
        median_sizes.push_back(sizes[sizes.size() / 2]);
        outside.push_back(std::ranges::count(level.partition.labels(), Partition::unassigned));
        stabilities.push_back(level.stability);
        supports.push_back(support_of(level));
        const std::string_view name = name_of(level_kind_names, level.modules ? LevelKind::modules : LevelKind::broad);
        names.emplace_back(level.leads && std::ranges::count(names, name) == 0 ? name : "");
    }
    Record rows;
    rows.set("level", numbers).set("kind", kinds).set("clusters", counts).set("median_size", median_sizes);
    rows.set("unassigned", outside).set("stability", stabilities).set("support", supports).set("name", names);
    return rows;
}

/// Each cluster below the first level, with its parent in the level above.
Record nesting_rows(const std::vector<Level>& levels) {
    std::vector<Index> numbers;
    std::vector<Index> clusters;
    std::vector<Index> sizes;
    std::vector<Index> parents;
    std::vector<double> shares;
    for (Index i = 1; i < std::ssize(levels); ++i) {
        const Nesting nesting = nesting_of(levels[i].partition, levels[i - 1].partition);
        const std::vector<Index> level_sizes = levels[i].partition.sizes();
        for (Index k = 0; k < std::ssize(level_sizes); ++k) {
            numbers.push_back(i + 1);
            clusters.push_back(k + 1);
            sizes.push_back(level_sizes[k]);
            parents.push_back(nesting.parents[k] + 1);
            shares.push_back(nesting.shares[k]);
        }
    }
    Record rows;
    rows.set("level", numbers).set("cluster", clusters).set("size", sizes).set("parent", parents).set("share", shares);
    return rows;
}

}  // namespace

void describe_levels(const Input& input, const std::vector<Level>& levels, Index shown, Findings& findings) {
    Record labels;
    labels.set("variable", input.listed_names());
    std::vector<std::string> others;
    for (Index i = 0; i < std::ssize(levels); ++i) {
        const Level& level = levels[i];
        labels.set(fmt::format("level_{}", i + 1), input.spread(to_file_labels(level.partition), Index{0}));
        if (i + 1 == shown) continue;
        others.push_back(fmt::format("level {} has {}", i + 1,
                                     counted(level.partition.cluster_count(), level.modules ? "module" : "cluster")));
    }
    findings.tables.push_back({"levels", std::move(labels)});
    if (levels.empty()) return;
    findings.fits.levels = levels;
    Record rows = level_rows(levels);
    findings.summary.set("level", shown).set("level_clusters", rows.get<std::vector<Index>>("clusters"));
    findings.summary.set("level_stabilities", rows.get<std::vector<double>>("stability"));
    findings.tables.push_back({"level_summary", std::move(rows)});
    if (others.empty()) return;
    findings.tables.push_back({"level_nesting", nesting_rows(levels)});
    findings.headline += fmt::format(" This is level {} of {}; {}.", shown, levels.size(), fmt::join(others, ", "));
}

}  // namespace covey
