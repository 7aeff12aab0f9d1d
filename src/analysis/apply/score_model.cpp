#include "analysis/apply/score_model.hpp"

#include "analysis/stored_clusters.hpp"
#include "methods/scores/standardisation.hpp"
#include "prepare/replay.hpp"
#include "result/entries.hpp"

#include <fmt/core.h>

namespace covey {
namespace {

Record strengths_by_data_set(const Input& input, const Matrix& standardised,
                             const std::vector<SignedCluster>& clusters) {
    std::vector<Index> numbers;
    std::vector<std::string> names;
    std::vector<Index> samples;
    std::vector<double> strengths;
    for (Index k = 0; k < std::ssize(clusters); ++k) {
        const SignedCluster in_place{indices(clusters[k].size()), clusters[k].signs};
        for (std::size_t set = 0; set < input.data_sets.size(); ++set) {
            const Range rows = input.sample.data_sets()[set];
            Matrix part = standardised.middleRows(rows.begin, rows.size())(Eigen::all, clusters[k].members);
            standardise_in_place(part, Measure::pearson, 1);
            numbers.push_back(k + 1);
            names.push_back(input.data_sets[set]);
            samples.push_back(rows.size());
            strengths.push_back(in_place.size() == 0 ? 0 : member_strengths(part, in_place).mean());
        }
    }
    Record table;
    table.set("cluster", numbers).set("data_set", names).set("samples", samples).set("strength", strengths);
    return table;
}

void describe_sums(const Input& input, const Matrix& standardised, const std::vector<SignedCluster>& clusters,
                   Findings& findings) {
    const Index count = std::ssize(clusters);
    const bool lacks_scores = !findings.arrays.contains("scores") && !findings.arrays.contains("strengths");
    Matrix scores(standardised.rows(), lacks_scores ? count : 0);
    Vector scales(count);
    for (Index k = 0; k < count; ++k) {
        const Vector sum = signed_sum(standardised, clusters[k]);
        scales[k] = sum.norm() / std::sqrt(sum.size());
        if (lacks_scores) scores.col(k) = sum / (scales[k] > 0 ? scales[k] : 1);
    }
    findings.arrays.set_vector("model/sum_scales", scales);
    if (lacks_scores) findings.tables.push_back({"scores", input.scores_table(std::move(scores))});
}

}  // namespace

void add_score_model(Findings& findings, const Input& input, const std::vector<std::string>& covariates,
                     const Context& context) {
    if (!findings.arrays.contains("labels") || !input.sample.has_observations()) return;
    const Stage stage(context, "score model");
    context.comm.on_coordinator([&] {
        Record& arrays = findings.arrays;
        const std::vector<SignedCluster> clusters = clusters_in(arrays);
        std::vector<Index> members = all_members(clusters);
        if (members.empty()) return;
        const std::vector<Index> places = places_among(members, input.sample.variable_count());
        Matrix standardised = input.sample.rows()(Eigen::all, members);
        Standardisation map = standardise_in_place(standardised, measure_in(findings.summary), context.threads);
        arrays.set_vector("model/means", input.sample.means()(members));
        arrays.set_vector("model/centres", map.centres).set_vector("model/scales", map.scales);
        if (map.quantiles.size() > 0) arrays.set_matrix("model/quantiles", std::move(map.quantiles));
        arrays.add("model/preparation", fit_to_store(input.fitted, covariates, input.kept, members));
        for (Index& member : members) ++member;
        arrays.set("model/variables", std::move(members)).add("samples", sample_entries(input));

        const std::vector<SignedCluster> placed = renumbered(clusters, places);
        describe_sums(input, standardised, renumbered(labelled_members(arrays, clusters), places), findings);
        std::vector<double> cohesions;
        for (const SignedCluster& cluster : placed)
            cohesions.push_back(cluster.size() < 2 ? 1 : cohesion_in(standardised, cluster));
        arrays.set("model/cohesion", std::move(cohesions));
        if (arrays.contains("loadings"))
            arrays.add("latent", latent_entries(standardised, renumbered(pure_members(arrays, clusters), places)));
        if (!input.data_sets.empty())
            findings.tables.push_back({"data_sets", strengths_by_data_set(input, standardised, placed)});
    });
}

Record sample_entries(const Input& input) {
    Record entries;
    std::vector<std::string> names;
    for (const auto& [name, texts] : input.annotations.entries()) {
        names.push_back(name);
        entries.set_value(fmt::format("annotation_{}", names.size()), texts);
    }
    if (!names.empty()) entries.set("annotations", std::move(names));
    const auto* coefficients = input.fitted.find<Matrix>("coefficients");
    entries.set("fitted",
                coefficients != nullptr ? coefficients->rows() : std::max<Index>(1, std::ssize(input.data_sets)));
    return entries;
}

Record latent_entries(const Matrix& standardised, const std::vector<SignedCluster>& clusters) {
    Matrix scores(standardised.rows(), std::ssize(clusters));
    std::vector<double> noise;
    std::vector<Index> sizes;
    for (const SignedCluster& cluster : clusters) {
        scores.col(std::ssize(sizes)) = std::sqrt(scores.rows()) * signed_sum(standardised, cluster).normalized();
        noise.push_back(noise_share(member_strengths(standardised, cluster)));
        sizes.push_back(cluster.size());
    }
    Record entries;
    entries.set_matrix("scores", std::move(scores)).set("noise", std::move(noise)).set("sizes", std::move(sizes));
    return entries;
}

std::vector<SignedCluster> pure_members(const Record& arrays, const std::vector<SignedCluster>& clusters) {
    std::vector<Index> places = integers_entry(arrays, "pure");
    if (places.size() != integers_entry(arrays, "labels").size()) return clusters;
    for (Index a = 0; a < std::ssize(places); ++a) places[a] = places[a] != 0 ? a : -1;
    return renumbered(clusters, places);
}

std::vector<SignedCluster> labelled_members(const Record& arrays, const std::vector<SignedCluster>& clusters) {
    const std::vector<Index>& labels = integers_entry(arrays, "labels");
    std::vector<SignedCluster> own(clusters.size());
    for (Index k = 0; k < std::ssize(clusters); ++k) {
        for (Index i = 0; i < clusters[k].size(); ++i) {
            if (labels[clusters[k].members[i]] == k + 1) own[k].add(clusters[k].members[i], clusters[k].signs[i]);
        }
    }
    return own;
}

std::vector<Index> all_members(const std::vector<SignedCluster>& clusters) {
    std::vector<Index> members;
    for (const SignedCluster& cluster : clusters)
        members.insert(members.end(), cluster.members.begin(), cluster.members.end());
    std::ranges::sort(members);
    members.erase(std::unique(members.begin(), members.end()), members.end());
    return members;
}

std::vector<Index> places_among(const std::vector<Index>& chosen, Index count) {
    std::vector<Index> places(count, -1);
    for (Index place = 0; place < std::ssize(chosen); ++place) places[chosen[place]] = place;
    return places;
}

}  // namespace covey
