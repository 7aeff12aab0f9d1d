#include "analysis/cluster/findings.hpp"

#include "core/labels.hpp"
#include "core/text.hpp"
#include "methods/factor/rules.hpp"

#include <fmt/format.h>

namespace covey {
namespace {

/// With more clusters, their scores and correlations would rival the data and the p x p matrix in size.
constexpr Index most_described_clusters = 2000;

/// Longer lists would drown summary.json; cluster_summary.csv has them all.
constexpr Index most_summarised_clusters = 100;

Index unassigned_count(const Partition& partition) {
    return std::count(partition.labels().begin(), partition.labels().end(), Partition::unassigned);
}

std::vector<Index> counted_from_one(std::vector<Index> positions) {
    for (Index& position : positions) ++position;
    return positions;
}

Record variable_columns(const Input& input, const Partition& partition, const ClusterProfiles& profiles,
                        const std::optional<BootstrapStability>& stability) {
    Record columns;
    columns.set("sign", profiles.signs).set_vector("strength", profiles.strengths);
    columns.set("nearest_cluster", counted_from_one(profiles.nearest_clusters));
    if (stability) columns.set_vector("stability", stability->variables);
    std::vector<std::string> reasons(input.lists_variables ? partition.variable_count() : 0);
    for (Index a = 0; a < std::ssize(reasons); ++a) {
        if (partition[a] == Partition::unassigned) reasons[a] = "follows no cluster more than chance would";
    }
    columns.set("reason", std::move(reasons));
    return columns;
}

Record cluster_rows(const Input& input, const Partition& partition, const ClusterProfiles& profiles,
                    const std::optional<BootstrapStability>& stability) {
    std::vector<std::string> central_names;
    std::vector<double> mean_strengths;
    std::vector<Index> reversed;
    for (const std::vector<Index>& members : partition.members()) {
        central_names.push_back(input.variable_names[input.kept[profiles.central_variables[central_names.size()]]]);
        mean_strengths.push_back(profiles.strengths(members).mean());
        reversed.push_back(
            std::count_if(members.begin(), members.end(), [&](Index a) { return profiles.signs[a] < 0; }));
    }
    Record rows;
    rows.set("cluster", counted_from_one(indices(partition.cluster_count()))).set("size", partition.sizes());
    rows.set("central_variable", std::move(central_names)).set("mean_strength", std::move(mean_strengths));
    rows.set("reversed", std::move(reversed));
    if (stability) rows.set_vector("stability", stability->clusters);
    return rows;
}

void describe_scores(const Input& input, const Matrix& scores, const Context& context, Findings& findings) {
    if (scores.cols() == 0) return;
    if (scores.cols() > most_described_clusters) {
        return context.note(
            fmt::format("scores and correlations are not written for more than {} clusters", most_described_clusters));
    }
    Matrix correlations = Matrix::Zero(scores.cols(), scores.cols());
    correlations.selfadjointView<Eigen::Lower>().rankUpdate(scores.transpose(), 1 / static_cast<double>(scores.rows()));
    correlations = Matrix(correlations.selfadjointView<Eigen::Lower>());
    Record table;
    table.set("cluster", counted_from_one(indices(scores.cols()))).set_matrix("with", correlations);
    findings.tables.push_back({"cluster_correlations", std::move(table)});
    findings.arrays.set_matrix("cluster_correlations", std::move(correlations));
    if (!input.sample.has_observations()) {
        return context.note("no scores.csv: scores need the samples themselves, not only their covariance");
    }
    findings.tables.push_back({"scores", input.scores_table(scores)});
    findings.arrays.set_matrix("scores", scores);
}

void describe_runners_up(const Input& input, const std::vector<FactorScale>& scales, Findings& findings) {
    std::vector<Index> counts;
    std::vector<double> stabilities;
    Record table;
    table.set("variable", input.listed_names());
    for (const auto& [candidate, partition] : scales) {
        counts.push_back(candidate.clusters);
        stabilities.push_back(candidate.stability);
        table.set(fmt::format("k{}", candidate.clusters), input.spread(to_file_labels(partition), Index{0}));
    }
    findings.summary.set("runners_up", std::move(counts)).set("runner_up_stabilities", std::move(stabilities));
    findings.tables.push_back({"runners_up", std::move(table)});
}

}  // namespace

std::string found_in_words(const Partition& partition) {
    const std::string variables = counted(partition.variable_count(), "variable");
    if (partition.cluster_count() == 0) return "Found no structure among " + variables;
    const Index outside = unassigned_count(partition);
    return fmt::format("Found {} among {}{}", counted(partition.cluster_count(), "cluster"), variables,
                       outside > 0 ? fmt::format(" ({} in none)", outside) : "");
}

void describe_clusters(const Input& input, const Partition& partition, const ClusterProfiles& profiles,
                       const std::optional<BootstrapStability>& stability, const Context& context, Findings& findings) {
    Record rows = cluster_rows(input, partition, profiles, stability);
    findings.summary.set("unassigned", unassigned_count(partition));
    if (partition.cluster_count() <= most_summarised_clusters) {
        findings.summary.set("cluster_sizes", partition.sizes());
        findings.summary.set("central_variables", rows.get<std::vector<std::string>>("central_variable"));
        if (stability) findings.summary.set_vector("cluster_stabilities", stability->clusters);
    }
    findings.arrays.set("labels", to_file_labels(partition)).set("signs", profiles.signs);
    findings.arrays.set_vector("strengths", profiles.strengths);
    findings.tables.insert(
        findings.tables.begin(),
        {{"clusters", input.clusters_table(partition, variable_columns(input, partition, profiles, stability))},
         {"cluster_summary", std::move(rows)}});
    describe_scores(input, profiles.scores, context, findings);
}

Record candidate_columns_of(const std::vector<FactorCandidate>& candidates) {
    std::vector<Index> counts;
    std::vector<double> stabilities;
    std::vector<double> cohesions;
    std::vector<double> scores;
    for (const FactorCandidate& candidate : candidates) {
        counts.push_back(candidate.clusters);
        stabilities.push_back(candidate.stability);
        cohesions.push_back(candidate.cohesion);
        scores.push_back(candidate.score);
    }
    Record curve;
    curve.set("clusters", std::move(counts)).set("stability", std::move(stabilities));
    curve.set("cohesion", std::move(cohesions)).set("score", std::move(scores));
    return curve;
}

Findings factor_findings(const Input& input, const FactorResult& result) {
    Findings findings{.headline = found_in_words(result.partition)};
    findings.fits.halves = result.halves;
    findings.summary.set("noise_edge", result.noise_edge).set("effective_samples", result.effective_samples);
    findings.summary.set("signal_eigenvalues", Index{(result.eigenvalues.array() > result.noise_edge).count()});
    findings.arrays.set_vector("eigenvalues", result.eigenvalues);
    if (!result.candidates.empty()) findings.arrays.add("candidates", candidate_columns_of(result.candidates));
    if (result.level > 0 || result.chosen) {
        const double stability =
            result.level > 0 ? result.levels[result.level - 1].stability : result.chosen->stability;
        findings.summary.set("stability", stability);
        // Halves cannot disagree on a single cluster, so its stability is no evidence.
        if (!result.resolved_correlation || result.partition.cluster_count() > 1)
            findings.headline += fmt::format(", with stability {:.2f}", stability);
    }
    findings.summary.set("converged", result.converged);
    if (result.resolved_correlation && result.partition.cluster_count() == 1) {
        findings.summary.set("resolved_correlation", *result.resolved_correlation);
        if (*result.resolved_correlation >= rules::distinct_correlation) {
            findings.headline += fmt::format("; two factors would have shown unless they correlated above {:.2f}",
                                             std::min(*result.resolved_correlation, 0.99));
        }
    }
    findings.headline += ".";
    if (!result.runners_up.empty()) describe_runners_up(input, result.runners_up, findings);
    return findings;
}

}  // namespace covey
