#include "analysis/apply/score_model.hpp"

#include "analysis/input/sample_units.hpp"
#include "analysis/stored_clusters.hpp"
#include "association/associate.hpp"
#include "association/ranked_columns.hpp"
#include "methods/scores/standardisation.hpp"
#include "parallel/columns/products.hpp"
#include "parallel/columns/sweep.hpp"
#include "prepare/replay.hpp"
#include "result/entries.hpp"

#include <fmt/format.h>

namespace covey {
namespace {

Record strengths_by_data_set(const Input& input, const Columns& standardised,
                             const std::vector<SignedCluster>& clusters, const Context& context) {
    const std::vector<Range>& sets = input.sample.data_sets();
    const auto measure = [&](Index k, const Columns& at_hand, Eigen::Ref<Vector> out) {
        const Matrix members = at_hand.gather(clusters[k].members);
        for (Index set = 0; members.cols() > 0 && set < out.size(); ++set) {
            Matrix part = members.middleRows(sets[set].begin, sets[set].size());
            standardise_in_place(part, Measure::pearson, 1);
            const Columns in_set(std::move(part));
            const SignedCluster all{indices(in_set.cols()), clusters[k].signs};
            out[set] = member_strengths(in_set, all, signed_sum(in_set, all)).mean();
        }
    };
    const Matrix found = per_item(
        standardised, context, std::ssize(clusters), std::ssize(sets), 1, [&](Index k) { return clusters[k].members; },
        measure);
    const std::vector<double> strengths(found.data(), found.data() + found.size());
    std::vector<Index> numbers;
    std::vector<std::string> names;
    std::vector<Index> samples;
    for (std::size_t row = 0; row < strengths.size(); ++row) {
        numbers.push_back(static_cast<Index>(row / sets.size()) + 1);
        names.push_back(input.data_sets[row % sets.size()]);
        samples.push_back(sets[row % sets.size()].size());
    }
    Record table;
    table.set("cluster", numbers).set("data_set", names).set("samples", samples).set("strength", strengths);
    return table;
}

void describe_sums(const Input& input, const Columns& standardised, const std::vector<SignedCluster>& clusters,
                   Findings& findings, const Context& context) {
    Record& arrays = findings.arrays;
    const auto rows = static_cast<double>(standardised.rows());
    Matrix sums = signed_sums(standardised, labelled_members(arrays, clusters), context);
    const Vector scales = sums.colwise().norm() / std::sqrt(rows);
    arrays.set_vector("model/sum_scales", scales);
    if (!arrays.contains("scores") && !arrays.contains("strengths"))
        findings.tables.push_back(
            {"scores", input.scores_table(sums * scales.unaryExpr(&inverse_or_zero).asDiagonal())});
    if (arrays.contains("loadings")) sums = signed_sums(standardised, clusters, context);
    std::vector<double> cohesions;
    for (Index k = 0; k < sums.cols(); ++k)
        cohesions.push_back(clusters[k].size() < 2 ? 1
                                                   : cohesion_of(sums.col(k).squaredNorm() / rows, clusters[k].size()));
    arrays.set("model/cohesion", std::move(cohesions));
}

/// What takes a member from its prepared value to its standardised one.
void add_standardisation(const Sample& sample, const std::vector<Index>& members, Measure measure, Record& arrays,
                         const Context& context) {
    const bool ranks = measure != Measure::pearson;
    const ValuesToRank form = ranks ? sample.values_to_rank(context.threads) : ValuesToRank{sample.columns(), {}};
    const Columns values = form.values.with_columns(members, context.threads);
    Standardisation map = standardisation_of(values, measure, context);
    Vector means = sample.means();
    for (Index a = 0; a < std::ssize(form.as_observed); ++a) {
        if (form.as_observed[a] == 1) means[a] = sample.unadjusted_means()[a];
    }
    arrays.set_vector("model/means", means(members));
    arrays.set_vector("model/centres", map.centres).set_vector("model/scales", map.scales);
    if (!ranks) return;
    arrays.set_matrix("model/quantiles", std::move(map.quantiles));
    if (sample.adjustment() == nullptr) return;
    if (!form.as_observed.empty()) arrays.set("model/ranked_as_observed", picked(form.as_observed, members));
    const Design& design = sample.adjustment()->design;
    const Columns scores = ranked_columns(values, measure, context.threads)
                               .shifted(map.centres, {}, map.scales.unaryExpr(&inverse_or_zero));
    const Matrix effects = design.fit(scores, context.threads);
    const Vector left = squared_lengths_of(scores.less(design.basis(), effects), context.threads);
    arrays.set_vector("model/rank_deviations", (left / sample.row_count()).cwiseSqrt());
    // New samples are a data set of their own, with effects of their own.
    if (sample.data_sets().empty()) arrays.set_matrix("model/rank_effects", design.uncentred(effects));
}

}  // namespace

void add_score_model(Findings& findings, const Input& input, const std::vector<std::string>& covariates,
                     const Context& context) {
    const Sample& sample = input.sample;
    Record& arrays = findings.arrays;
    if (!arrays.contains("labels") || !sample.has_observations()) return;
    const Stage stage(context, "score model");
    const std::vector<SignedCluster> clusters = clusters_in(arrays);
    std::vector<Index> members = all_members(clusters);
    if (members.empty()) return;
    const Measure measure = gram_measure(measure_in(findings.summary));
    add_standardisation(sample, members, measure, arrays, context);
    arrays.add("model/preparation", fit_to_store(input.fitted, covariates, members));
    for (Index& member : members) ++member;
    arrays.set("model/variables", std::move(members)).add("samples", sample_entries(input));

    const Columns standardised = gram_columns(sample, measure, Scale::correlation, context.threads)
                                     .scaled(Vector::Constant(sample.variable_count(), std::sqrt(sample.row_count())));
    describe_sums(input, standardised, clusters, findings, context);
    if (arrays.contains("loadings"))
        arrays.add("latent", latent_entries(standardised, pure_members(arrays, clusters), context));
    if (!input.data_sets.empty())
        findings.tables.push_back({"data_sets", strengths_by_data_set(input, standardised, clusters, context)});
}

Record annotation_entries(const Record& annotations) {
    Record entries;
    std::vector<std::string> names;
    for (const auto& [name, texts] : annotations.entries()) {
        names.push_back(name);
        entries.set_value(fmt::format("annotation_{}", names.size()), texts);
    }
    if (!names.empty()) entries.set("annotations", std::move(names));
    return entries;
}

Record sample_entries(const Input& input) {
    Record entries = annotation_entries(input.annotations);
    if (auto units = unit_names(input); !units.empty()) entries.set("units", std::move(units));
    const auto* terms = input.fitted.find<Index>("terms");
    entries.set("fitted", terms != nullptr ? *terms : std::max<Index>(1, std::ssize(input.data_sets)));
    return entries;
}

Record latent_entries(const Columns& standardised, const std::vector<SignedCluster>& clusters, const Context& context) {
    const Index rows = standardised.rows();
    const auto measure = [&](Index k, const Columns& at_hand, Eigen::Ref<Vector> out) {
        const Vector sum = signed_sum(at_hand, clusters[k]);
        out << std::sqrt(rows) * sum.normalized(), noise_share(member_strengths(at_hand, clusters[k], sum));
    };
    const Matrix found = per_item(
        standardised, context, std::ssize(clusters), rows + 1, 1, [&](Index k) { return clusters[k].members; },
        measure);
    std::vector<Index> sizes;
    for (const SignedCluster& cluster : clusters) sizes.push_back(cluster.size());
    Record entries;
    entries.set_matrix("scores", found.topRows(rows))
        .set_vector("noise", found.row(rows).transpose())
        .set("sizes", std::move(sizes));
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

}  // namespace covey
