#include "analysis/apply/new_scores.hpp"

#include "analysis/apply/score_model.hpp"
#include "core/cells.hpp"
#include "core/text.hpp"
#include "methods/love/result.hpp"
#include "methods/scores/standardisation.hpp"
#include "prepare/covariates.hpp"
#include "prepare/replay.hpp"
#include "result/entries.hpp"

#include <fmt/core.h>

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

void require_whole_model(const StoredClusters& stored) {
    const Index members = std::ssize(all_members(stored.clusters()));
    const auto size_of = [&](std::string_view name) { return std::ssize(numbers_entry(stored.entries(), name)); };
    bool whole = size_of("model/sum_scales") == stored.count() && size_of("model/means") == members &&
                 size_of("model/centres") == members && size_of("model/scales") == members;
    for (const std::string_view name :
         {"model/quantiles", "model/preparation/coefficients", "model/preparation/moments"})
        whole = whole &&
                (!stored.entries().contains(name) || entry_or_empty<Matrix>(stored.entries(), name).cols() == members);
    if (!whole)
        throw InputError(
            fmt::format("{}: the entries under model/ in result.h5 do not fit its clusters; make the result again, or "
                        "give --by-itself",
                        stored.name()));
}

void keep_new_samples(const std::vector<Index>& rows, NewSamples& samples) {
    Input& input = samples.input;
    const Index count = samples.values.rows();
    input.sample_names = picked(input.sample_names.empty() ? numbered_names("", count) : input.sample_names, rows);
    Record annotations;
    for (const auto& [name, value] : input.annotations.entries()) {
        auto texts = std::get<std::vector<std::string>>(value);
        texts.resize(count);
        annotations.set(name, picked(texts, rows));
    }
    input.annotations = std::move(annotations);
    input.description.set("samples_dropped", count - std::ssize(rows));
    samples.values = Matrix(samples.values(rows, Eigen::all));
}

/// The members on the scale of the clustered samples, where a missing cell stands at their mean.
Matrix on_stored_scale(const StoredClusters& stored, const PresentMembers& members, Matrix values, int threads) {
    require_whole_model(stored);
    const Record& result = stored.entries();
    const Vector means = model_values(stored, "model/means", members.in_model);
    for (Index column = 0; column < values.cols(); ++column) {
        auto cells = values.col(column);
        cells = cells.array().isNaN().select(means[column], cells);
        // Each of several data sets was scaled by itself, and so is a new one.
        if (result.contains("summary/input/data_sets")) cells /= cells.norm() / std::sqrt(cells.size());
    }
    // Centred in the very way of the clustered samples, so that they would meet their own order statistics.
    Sample centred(std::move(values), threads);
    const Vector shifts = centred.means() - means;
    values = std::move(centred).release_rows();
    values.rowwise() += shifts.transpose();
    Standardisation map{measure_in(result.group("summary")), result.get<Index>("summary/n"),
                        model_values(stored, "model/centres", members.in_model),
                        model_values(stored, "model/scales", members.in_model)};
    if (map.measure != Measure::pearson)
        map.quantiles = result.get<Matrix>("model/quantiles")(Eigen::all, members.in_model);
    standardise_as(map, values, threads);
    return values;
}

/// LOVE's best linear predictor from the members at hand.
Matrix predicted_scores(const StoredClusters& stored, const PresentMembers& members, const Matrix& standardised) {
    const Record& result = stored.entries();
    LoveResult model;
    model.loadings = result.get<Matrix>("loadings")(members.variables, Eigen::all);
    model.latent_covariance = result.get<Matrix>("latent_covariance");
    model.noise_variances = model_values(stored, "noise_variances", members.variables);
    Vector deviations = Vector::Ones(standardised.cols());
    if (measure_in(result.group("summary")) == Measure::pearson) {
        const Vector common = (model.loadings * model.latent_covariance).cwiseProduct(model.loadings).rowwise().sum();
        deviations = result.contains("model/scales") ? model_values(stored, "model/scales", members.in_model)
                                                     : (common + model.noise_variances).cwiseSqrt();
    }
    return predict_scores({Columns(standardised / std::sqrt(standardised.rows())), deviations, 1, standardised.rows()},
                          model, Context());
}

}  // namespace

void finish_preparing(const StoredClusters& stored, const PreparationOptions& options, NewSamples& samples,
                      const Context& context) {
    require_whole_model(stored);
    const Record fit = stored.entries().group("model/preparation");
    const PresentMembers members(stored, samples);
    Matrix design = stored_design(fit, samples.input.annotations, samples.values.rows());
    if (!fit.contains("covariates") && !options.regress_out.empty())
        throw InputError("the clusters were found without --regress-out; leave it out, or give --by-itself too");
    Matrix values = samples.values(Eigen::all, members.columns);
    const Eigen::Array<Index, Eigen::Dynamic, 1> missing = values.array().isNaN().rowwise().count();
    if (options.missing == MissingPolicy::refuse && (missing.sum() > 0 || design.hasNaN()))
        throw InputError("the new data have missing cells; fill them in, or choose --missing mean or drop-samples");
    std::vector<Index> rows = indices(values.rows());
    std::erase_if(rows, [&](Index row) {
        return design.row(row).hasNaN() ||
               missing[row] >= (options.missing == MissingPolicy::drop_samples ? 1 : values.cols());
    });
    if (rows.empty())
        throw InputError("every new sample has a missing cell or covariate; fill them in, or choose --missing mean");
    if (std::ssize(rows) < values.rows()) {
        context.warn(fmt::format("Dropped {} with missing cells or covariates.",
                                 counted(values.rows() - std::ssize(rows), "sample")));
        keep_new_samples(rows, samples);
        design = Matrix(design(rows, Eigen::all));
        values = samples.values(Eigen::all, members.columns);
    }
    const Index cells = values.array().isNaN().count();
    samples.input.description.set("missing_cells", cells);
    if (cells > 0)
        context.warn(fmt::format("Filled {} with the variable's mean in the clustered samples.",
                                 counted(cells, "missing cell")));
    replay_fit(fit, design, members.in_model, values);
    // No effects are stored for the other variables, which serve only for comparison.
    if (design.cols() > 1) regress_out(design.rightCols(design.cols() - 1), samples.values, context.threads);
    samples.values(Eigen::all, members.columns) = values;
}

Matrix score_new_samples(const StoredClusters& stored, const NewSamples& samples, bool own_scale, int threads) {
    const PresentMembers members(stored, samples);
    Matrix standardised = samples.values(Eigen::all, members.columns);
    if (own_scale) {
        standardise_in_place(standardised, measure_in(stored.entries().group("summary")), threads);
    } else {
        standardised = on_stored_scale(stored, members, std::move(standardised), threads);
    }
    const bool predicts = stored.entries().contains("loadings") && stored.entries().contains("latent_covariance");
    Matrix scores =
        predicts ? predicted_scores(stored, members, standardised) : Matrix(standardised.rows(), stored.count());
    const auto whole = predicts ? stored.clusters() : labelled_members(stored.entries(), stored.clusters());
    const auto clusters = renumbered(whole, places_among(members.variables, std::ssize(stored.variable_names())));
    const std::vector<double> sum_scales = numbers_entry(stored.entries(), "model/sum_scales");
    for (Index k = 0; k < stored.count(); ++k) {
        if (clusters[k].size() == 0) scores.col(k).setConstant(missing_value);
        if (clusters[k].size() == 0 || predicts) continue;
        const Vector sum = signed_sum(standardised, clusters[k]);
        // The members at hand stand in for the absent ones.
        const double share = static_cast<double>(clusters[k].size()) / static_cast<double>(whole[k].size());
        const double scale = own_scale ? sum.norm() / std::sqrt(sum.size()) : share * sum_scales[k];
        scores.col(k) = sum / (scale > 0 ? scale : 1);
    }
    return scores;
}

}  // namespace covey
