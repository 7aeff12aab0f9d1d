#include "analysis/apply/new_scores.hpp"

#include "analysis/apply/score_model.hpp"
#include "analysis/sample_check/new_sample_check.hpp"
#include "association/associate.hpp"
#include "core/cells.hpp"
#include "core/picked.hpp"
#include "core/text.hpp"
#include "methods/love/result.hpp"
#include "methods/scores/standardisation.hpp"
#include "prepare/replay.hpp"
#include "result/entries.hpp"

#include <fmt/format.h>

namespace covey {
namespace {

/// The clusters' members that the new data have.
struct PresentMembers {
    PresentMembers(const StoredClusters& stored, const NewSamples& samples) {
        const std::vector<Index> members = all_members(stored.clusters());
        const std::vector<Index> places = places_among(samples.present, std::ssize(stored.variable_names()));
        for (Index position = 0; position < std::ssize(members); ++position) {
            if (places[members[position]] < 0) continue;
            variables.push_back(members[position]);
            in_model.push_back(position);
            columns.push_back(places[members[position]]);
        }
    }

    /// Their positions among the result's variables, in the lists of model/, and in the new values.
    std::vector<Index> variables;
    std::vector<Index> in_model;
    std::vector<Index> columns;
};

Vector model_values(const StoredClusters& stored, const std::string& name, const std::vector<Index>& positions) {
    const std::vector<double> values = picked(numbers_entry(stored.entries(), name), positions);
    return Eigen::Map<const Vector>(values.data(), std::ssize(values));
}

[[noreturn]] void refuse_broken_model(const StoredClusters& stored) {
    throw InputError(
        fmt::format("{}: the entries under model/ in result.h5 do not fit its clusters; make the result again, or "
                    "give --by-itself",
                    stored.name()));
}

void require_whole_model(const StoredClusters& stored) {
    const Index members = std::ssize(all_members(stored.clusters()));
    const auto size_of = [&](std::string_view name) { return std::ssize(numbers_entry(stored.entries(), name)); };
    bool whole = size_of("model/sum_scales") == stored.count() && size_of("model/means") == members &&
                 size_of("model/centres") == members && size_of("model/scales") == members;
    for (const std::string_view name : {"model/quantiles", "model/rank_effects", "model/preparation/coefficients",
                                        "model/preparation/moments", "model/preparation/rates"})
        whole = whole &&
                (!stored.entries().contains(name) || entry_or_empty<Matrix>(stored.entries(), name).cols() == members);
    const Index forms = std::ssize(integers_entry(stored.entries(), "model/ranked_as_observed"));
    for (const Index size : {forms, Index{size_of("model/rank_deviations")}})
        whole = whole && (size == 0 || size == members);
    if (!whole) refuse_broken_model(stored);
}

void keep_new_samples(const std::vector<Index>& rows, NewSamples& samples) {
    Input& input = samples.input;
    const Index count = input.unfitted->rows();
    input.sample_names = picked(input.sample_names.empty() ? numbered_names("", count) : input.sample_names, rows);
    Record annotations;
    for (const auto& [name, value] : input.annotations.entries()) {
        auto texts = std::get<std::vector<std::string>>(value);
        texts.resize(count);
        annotations.set(name, picked(texts, rows));
    }
    input.annotations = std::move(annotations);
    input.description.set("samples_dropped", count - std::ssize(rows));
    Description unnamed;
    input.unfitted->keep_samples(rows, unnamed);
}

/// The members of samples that were prepared by themselves, in the form in which the clustered ones were standardised.
Columns as_another_data_set(const StoredClusters& stored, const PresentMembers& members, const Sample& all,
                            int threads) {
    const Sample own = all.with_variables(members.columns);
    const std::vector<Index>& forms = integers_entry(stored.entries(), "model/ranked_as_observed");
    const Vector deviations = (squared_lengths_of(own.columns(), threads) / own.row_count()).cwiseSqrt();
    return own.columns().changed(
        [&forms, own, deviations, positions = members.in_model](Index a, Eigen::Ref<Vector> cells) {
            if (!forms.empty() && forms[positions[a]] == 1) own.unadjusted().read(std::array{a}, cells);
            cells /= deviations[a];
        });
}

/// Takes the covariates from the members' standardised ranks. `terms` are those of the stored regression.
Columns adjusted_ranks(const StoredClusters& stored, const PresentMembers& members, const NewSamples& samples,
                       const Matrix& terms, const Columns& scores) {
    const auto* effects = stored.entries().find<Matrix>("model/rank_effects");
    if (effects != nullptr && effects->rows() != terms.cols()) refuse_broken_model(stored);
    const Adjustment* own = samples.own.adjustment();
    return scores
        .changed([effects, positions = members.in_model, terms = SparseRows(terms.sparseView()),
                  design = own != nullptr ? own->design : Design(Matrix(scores.rows(), 0))](Index a,
                                                                                            Eigen::Ref<Vector> cells) {
            cells -= effects != nullptr ? Vector(terms * effects->col(positions[a])) : design.fitted(cells);
        })
        .scaled(model_values(stored, "model/rank_deviations", members.in_model).unaryExpr(&inverse_or_zero));
}

/// The prepared members on the scale of the clustered samples, where a missing cell stands at their mean.
Columns on_stored_scale(const StoredClusters& stored, const PresentMembers& members, const NewSamples& samples,
                        const Columns& prepared, const Matrix& terms, int threads) {
    const Record& result = stored.entries();
    const Vector means = model_values(stored, "model/means", members.in_model);
    const Columns complete = prepared.changed(
        [means](Index a, Eigen::Ref<Vector> cells) { cells = cells.array().isNaN().select(means[a], cells); });
    // Centred in the very way of the clustered samples, so that they would meet their own order statistics.
    const Moments own = moments_of(complete, threads);
    const Columns shifted =
        complete.shifted(own.origins, own.means, {}).shifted(means - (own.origins + own.means), {}, {});
    Standardisation map{measure_in(result.group("summary")), result.get<Index>("summary/n"),
                        model_values(stored, "model/centres", members.in_model),
                        model_values(stored, "model/scales", members.in_model)};
    if (map.measure != Measure::pearson)
        map.quantiles = result.get<Matrix>("model/quantiles")(Eigen::indexing::all, members.in_model);
    const Columns scores = standardised_as(std::move(map), shifted);
    return stored_if_small(
        result.contains("model/rank_deviations") ? adjusted_ranks(stored, members, samples, terms, scores) : scores,
        threads);
}

/// LOVE's best linear predictor from the members at hand.
Matrix predicted_scores(const StoredClusters& stored, const PresentMembers& members, const Columns& standardised,
                        const Context& context) {
    const Record& result = stored.entries();
    LoveResult model;
    model.loadings = result.get<Matrix>("loadings")(members.variables, Eigen::indexing::all);
    model.latent_covariance = result.get<Matrix>("latent_covariance");
    model.noise_variances = model_values(stored, "noise_variances", members.variables);
    Vector deviations = Vector::Ones(standardised.cols());
    if (measure_in(result.group("summary")) == Measure::pearson) {
        const Vector common = (model.loadings * model.latent_covariance).cwiseProduct(model.loadings).rowwise().sum();
        deviations = result.contains("model/scales") ? model_values(stored, "model/scales", members.in_model)
                                                     : (common + model.noise_variances).cwiseSqrt();
    }
    const Index n = standardised.rows();
    return predict_scores(
        {standardised.scaled(Vector::Constant(standardised.cols(), 1 / std::sqrt(n))), deviations, 1, n}, model,
        context);
}

Matrix scores_of(const StoredClusters& stored, const PresentMembers& members, const Columns& standardised,
                 bool own_scale, const Context& context) {
    const bool predicts = stored.entries().contains("loadings") && stored.entries().contains("latent_covariance");
    const auto whole = predicts ? stored.clusters() : labelled_members(stored.entries(), stored.clusters());
    const auto clusters = renumbered(whole, places_among(members.variables, std::ssize(stored.variable_names())));
    Matrix scores = predicts ? predicted_scores(stored, members, standardised, context)
                             : signed_sums(standardised, clusters, context);
    const std::vector<double> sum_scales = numbers_entry(stored.entries(), "model/sum_scales");
    for (Index k = 0; k < stored.count(); ++k) {
        if (clusters[k].size() == 0) scores.col(k).setConstant(missing_value);
        if (clusters[k].size() == 0 || predicts) continue;
        // The members at hand stand in for the absent ones.
        const double share = static_cast<double>(clusters[k].size()) / static_cast<double>(whole[k].size());
        const double scale = own_scale ? scores.col(k).norm() / std::sqrt(scores.rows()) : share * sum_scales[k];
        if (scale > 0) scores.col(k) /= scale;
    }
    return scores;
}

/// Drops the samples that the policy for missing cells rules out, and returns the confounders of the others.
Confounders settle_missing_cells(const Record& fit, const std::vector<Index>& members,
                                 const PreparationOptions& options, NewSamples& samples, const Context& context) {
    const RawColumns& values = *samples.input.unfitted;
    Matrix design = stored_covariates(fit, samples.input.annotations, values.rows());
    Vector depths = samples.input.fitted.get_vector("depths");
    if (!fit.contains("covariates") && !options.regress_out.empty())
        throw InputError("the clusters were found without --regress-out; leave it out, or give --by-itself too");
    const std::vector<Index> missing = values.missing_in_each_row(members);
    if (options.missing == MissingPolicy::refuse && (std::ranges::max(missing) > 0 || design.hasNaN()))
        throw InputError("the new data have missing cells; fill them in, or choose --missing mean or drop-samples");
    std::vector<Index> rows = indices(values.rows());
    std::erase_if(rows, [&](Index row) {
        return design.row(row).hasNaN() ||
               missing[row] >= (options.missing == MissingPolicy::drop_samples ? 1 : std::ssize(members));
    });
    if (rows.empty())
        throw InputError("every new sample has a missing cell or covariate; fill them in, or choose --missing mean");
    if (std::ssize(rows) < values.rows()) {
        context.warn(fmt::format("Dropped {} with missing cells or covariates.",
                                 counted(values.rows() - std::ssize(rows), "sample")));
        keep_new_samples(rows, samples);
        design = Matrix(design(rows, Eigen::indexing::all));
        if (depths.size() > 0) depths = Vector(depths(rows));
    }
    Index cells = 0;
    for (const Index row : rows) cells += missing[row];
    samples.input.description.set("missing_cells", cells);
    if (cells > 0)
        context.warn(fmt::format("Filled {} with the variable's mean in the clustered samples.",
                                 counted(cells, "missing cell")));
    return {std::move(design), stored_sequencing(fit, samples.input.annotations, std::move(depths))};
}

Sample prepared_alone(RawColumns values, const Confounders& confounders, int threads) {
    if (!values.all().is_sparse()) {
        values.change_columns(threads, [](Index, Eigen::Ref<Vector> cells) {
            if (cells.array().isNaN().all()) cells.setZero();
        });
    }
    Adjustment adjustment = regress(values, confounders, threads).adjustment;
    Sample sample = std::move(values).into_sample(threads);
    return confounders.any() ? std::move(sample).adjusted(std::move(adjustment), threads) : sample;
}

}  // namespace

Columns on_own_scale(const StoredClusters& stored, const Sample& sample, int threads) {
    const Measure measure = gram_measure(measure_in(stored.entries().group("summary")));
    return gram_columns(sample, measure, Scale::correlation, threads)
        .scaled(Vector::Constant(sample.variable_count(), std::sqrt(sample.row_count())));
}

Matrix score_new_samples(const StoredClusters& stored, const InputOptions& options, NewSamples& samples, bool own_scale,
                         const Context& context) {
    const int threads = context.threads;
    const PresentMembers members(stored, samples);
    if (own_scale)
        return scores_of(stored, members, on_own_scale(stored, samples.own.with_variables(members.columns), threads),
                         true, context);
    require_whole_model(stored);
    const auto score = [&](const Columns& prepared, const Matrix& terms) {
        return scores_of(stored, members, on_stored_scale(stored, members, samples, prepared, terms, threads), false,
                         context);
    };
    if (!samples.input.unfitted) return score(as_another_data_set(stored, members, samples.own, threads), {});

    const Record fit = stored.entries().group("model/preparation");
    const std::vector<Index> columns = picked(samples.columns, members.columns);
    const Confounders confounders = settle_missing_cells(fit, columns, options.preparation, samples, context);
    Columns prepared =
        replayed(fit, confounders, members.in_model, integers_entry(stored.entries(), "model/ranked_as_observed"),
                 samples.input.unfitted->all().with_columns(columns, threads));
    if (options.reading.guesses(Guess::samples)) warn_of_other_scale(stored, samples, prepared, context);
    // They are a view of the numbers that change next.
    Matrix scores = score(std::exchange(prepared, Columns()), stored_terms(confounders));
    samples.own =
        prepared_alone(std::move(*samples.input.unfitted), confounders, threads).with_variables(samples.columns);
    return scores;
}

}  // namespace covey
