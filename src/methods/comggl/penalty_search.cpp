#include "methods/comggl/penalty_search.hpp"

#include "association/associate.hpp"
#include "core/checksum.hpp"
#include "core/shared_matrices.hpp"
#include "kernels/dense.hpp"
#include "methods/comggl/communities.hpp"
#include "methods/comggl/edges.hpp"
#include "methods/comggl/estimators.hpp"
#include "methods/factor/null_model.hpp"
#include "parallel/tasks.hpp"
#include "solvers/graphical_lasso.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace covey {
namespace {

constexpr double sparsity_step = 0.75;  // the loss is flat near its least, and each step is a fit
/// The grid ends at this many standard errors of a correlation, 1 / sqrt(n).
constexpr double smallest_sparsity_in_errors = 0.1;
/// The second search starts this many steps above the pilot.
constexpr int steps_above_pilot = 6;
/// lambda3 / lambda1.
constexpr std::array<double, 3> link_ratios{0, 1, 3};
/// lambda2 / (lambda1 * mean community size).
constexpr double grouping_ratio = 0.25;

/// Loose, because losses settle long before the optimality conditions do.
PrecisionLimits search_limits(const GraphPenalties& penalties) {
    constexpr double share_of_sparsity = 0.03;
    constexpr PrecisionLimits finest{.tolerance = 1e-6, .iterations = 100};
    return {std::max(share_of_sparsity * penalties.sparsity, finest.tolerance), finest.iterations};
}

/// The fit with the same edges and smaller penalties.
PrecisionFit relaxed_refit(const Matrix& correlation, PrecisionPenalty penalty, const PrecisionFit& fit,
                           double relaxation, const PrecisionLimits& limits) {
    penalty.entries =
        (fit.precision.array() != 0).select(relaxation * penalty.entries, std::numeric_limits<double>::infinity());
    penalty.group_weight *= relaxation;
    return graphical_lasso(correlation, penalty, limits, &fit);
}

/// The first of the lowest, which on a path is the sparsest.
GraphPenalties lowest_loss(const std::vector<GraphCandidate>& candidates) {
    return std::ranges::min_element(candidates, {}, &GraphCandidate::loss)->penalties;
}

double largest_off_diagonal(const Matrix& correlation) {
    return (correlation - Matrix::Identity(correlation.rows(), correlation.cols())).cwiseAbs().maxCoeff();
}

}  // namespace

Matrix semidefinite_correlation(const Sample& sample, Measure measure, const Context& context) {
    const auto association = associate(sample, measure, Scale::correlation, context);
    Matrix correlation = dense(*association, context);
    correlation.diagonal().setOnes();
    constexpr double ridge = 1e-9;  // lets a singular matrix pass, but no eigenvalue that is truly negative
    const Index size = correlation.cols();
    if (association->gram_root() != nullptr || cholesky_upper(correlation + ridge * Matrix::Identity(size, size))) {
        return correlation;
    }
    const Eigenpairs pairs = symmetric_eigenpairs(std::move(correlation));
    context.warn(
        fmt::format("the correlation matrix is not positive semi-definite (smallest eigenvalue {:.3g}); the "
                    "graph is that of the matrix with its negative eigenvalues set to zero",
                    pairs.values[size - 1]));
    const Matrix root = pairs.vectors * pairs.values.cwiseMax(0.0).cwiseSqrt().asDiagonal();
    const Matrix repaired = to_correlation(root * root.transpose());
    return (repaired + repaired.transpose()) / 2;
}

PenaltySearch::PenaltySearch(const Sample& sample, const Matrix& correlation, const ComgglOptions& options,
                             Context context)
    : context_(std::move(context)),
      variable_count_(correlation.cols()),
      sample_count_(NullModel(sample, options.split_scheme).effective_samples()),
      emptying_sparsity_(largest_off_diagonal(correlation)),
      criterion_{.relaxation = options.relaxation} {
    if (options.tuning == GraphTuning::extended_bic) {
        folds_.push_back({correlation, correlation});
        pilot_criterion_.edge_cost = 2 / sample_count_;  // AIC, which aims at prediction as cross-validation does
        criterion_.edge_cost =
            (std::log(sample_count_) + 4 * options.bic_weight * std::log(variable_count_)) / sample_count_;
        return;
    }
    constexpr Index least_fold_samples = 3;  // any two samples give correlations of 1 or -1
    if (sample.unit_count() < options.folds || sample.sample_count() < least_fold_samples * options.folds) {
        throw InputError(
            fmt::format("these data cannot be cut into {} folds of at least {} samples; use fewer folds, "
                        "`tuning` ebic, or give the penalties",
                        options.folds, least_fold_samples));
    }
    training_scale_ = std::sqrt(static_cast<double>(options.folds) / static_cast<double>(options.folds - 1));
    const auto correlation_of = [&](const std::vector<Index>& units) {
        return semidefinite_correlation(sample.with_units(units), options.measure, context_.quiet());
    };
    for (const auto& held_out : draw_split(sample, options.folds, options.split_scheme, context_.seed, 0)) {
        std::vector<Index> training = indices(sample.unit_count());
        std::erase_if(training, [&](Index unit) { return std::ranges::binary_search(held_out, unit); });
        folds_.push_back({correlation_of(training), correlation_of(held_out)});
        emptying_sparsity_ = std::max(emptying_sparsity_, largest_off_diagonal(folds_.back().training));
    }
}

std::vector<double> PenaltySearch::falling_sparsities(double first) const {
    const double last = smallest_sparsity_in_errors / std::sqrt(sample_count_);
    std::vector<double> sparsities{std::min(first, emptying_sparsity_)};
    while (sparsities.back() > last) sparsities.push_back(sparsities.back() * sparsity_step);
    return sparsities;
}

Record PenaltySearch::follow(const Path& path, const Fold& fold, const Partition& communities,
                             Criterion criterion) const {
    const auto empty_loss = static_cast<double>(variable_count_);
    std::vector<double> losses;
    std::vector<double> edges;
    std::optional<PrecisionFit> fit;
    for (const auto& [sparsity, grouping, link] : path) {
        const GraphPenalties penalties{training_scale_ * sparsity, training_scale_ * grouping, training_scale_ * link};
        const PrecisionPenalty penalty = joint_penalty(penalties, communities);
        const PrecisionLimits limits = search_limits(penalties);
        fit = graphical_lasso(fold.training, penalty, limits, fit ? &*fit : nullptr);
        const Matrix judged = criterion.relaxation == 1
                                  ? fit->precision
                                  : relaxed_refit(fold.training, penalty, *fit, criterion.relaxation, limits).precision;
        edges.push_back(static_cast<double>(edge_count(fit->precision)));
        losses.push_back(gaussian_loss(fold.held_out, judged) + criterion.edge_cost * edges.back());

        // Denser fits cost most. Stop once the loss has risen by more than chance would explain, or when the
        // variables have more neighbours than the samples can support.
        constexpr double share_of_gain = 0.005;
        constexpr double chance_deviance = 30;
        constexpr double samples_per_edge = 3;
        const double best = std::ranges::min(losses);
        const double clear_rise =
            share_of_gain * std::max(0.0, empty_loss - best) + (chance_deviance + empty_loss / 2) / sample_count_;
        if (losses.back() > best + clear_rise || edges.back() > sample_count_ * empty_loss / samples_per_edge) break;
    }
    Record record;
    record.set("losses", std::move(losses)).set("edges", std::move(edges));
    return record;
}

/// The checksum of all that decides the losses along the paths.
std::uint64_t PenaltySearch::inputs_of(const std::vector<Path>& paths, const std::vector<Partition>& communities,
                                       Criterion criterion) const {
    std::uint64_t data = 0;
    for (const Fold& fold : folds_) data = checksum_of_matrix(fold.training, checksum_of_matrix(fold.held_out, data));

    std::vector<double> numbers{sample_count_, training_scale_, criterion.relaxation, criterion.edge_cost};
    bool uses_communities = false;
    for (const Path& path : paths) {
        numbers.push_back(static_cast<double>(path.size()));
        for (const auto& [sparsity, grouping, link] : path) {
            numbers.insert(numbers.end(), {sparsity, grouping, link});
            uses_communities = uses_communities || grouping > 0 || link > 0;
        }
    }
    if (uses_communities) {
        for (const Partition& partition : communities) data = checksum_of_indices(partition.labels(), data);
    }
    return checksum(Record().set("numbers", std::move(numbers)).to_bytes(), data);
}

/// The candidates that every fold reached.
std::vector<GraphCandidate> PenaltySearch::evaluate(const std::string& stage, const std::vector<Path>& paths,
                                                    const std::vector<Partition>& communities,
                                                    Criterion criterion) const {
    const Index fold_count = std::ssize(folds_);
    const auto follow_all = [&] {
        const auto records = share_tasks(context_, stage, std::ssize(paths) * fold_count, [&](Index task) {
            return follow(paths[task / fold_count], folds_[task % fold_count], communities[task % fold_count],
                          criterion);
        });
        Record all;
        for (Index task = 0; task < std::ssize(records); ++task) all.add(std::to_string(task), records[task]);
        return all;
    };
    const auto inputs = [&] { return inputs_of(paths, communities, criterion); };
    const Record followed = SharedMatrices::get_record("penalty paths", variable_count_, 0, inputs, follow_all);
    std::vector<GraphCandidate> candidates;
    for (Index path = 0; path < std::ssize(paths); ++path) {
        std::vector<GraphCandidate> points;
        for (const GraphPenalties& penalties : paths[path]) points.push_back({penalties});
        for (Index fold = 0; fold < fold_count; ++fold) {
            const Record record = followed.group(std::to_string(path * fold_count + fold));
            const Vector losses = record.get_vector("losses");
            const Vector edges = record.get_vector("edges");
            points.resize(std::min(std::ssize(points), losses.size()));
            for (Index point = 0; point < std::ssize(points); ++point) {
                points[point].loss += losses[point] / static_cast<double>(fold_count);
                points[point].edges += edges[point] / static_cast<double>(fold_count);
            }
        }
        candidates.insert(candidates.end(), points.begin(), points.end());
    }
    return candidates;
}

double PenaltySearch::pilot_sparsity() const {
    Path path;
    for (const double sparsity : falling_sparsities(emptying_sparsity_)) path.push_back({.sparsity = sparsity});
    const std::vector<Partition> together(folds_.size(), Partition(std::vector<Index>(variable_count_, 0)));
    return lowest_loss(evaluate("pilot penalty", {path}, together, pilot_criterion_)).sparsity;
}

std::vector<Partition> PenaltySearch::fold_communities(double pilot_sparsity, const CommunityOutline& outline) const {
    if (outline.count == 1) return {folds_.size(), Partition(std::vector<Index>(variable_count_, 0))};
    const auto records = share_tasks(context_, "communities of the folds", std::ssize(folds_), [&](Index fold) {
        const Matrix& training = folds_[fold].training;
        const PrecisionFit fit =
            graphical_lasso(training, uniform_penalty(variable_count_, training_scale_ * pilot_sparsity),
                            search_limits({.sparsity = pilot_sparsity}));
        Record record;
        const Matrix strengths = weighted_strengths(fit.precision, outline.signs);
        record.set("labels", find_communities(strengths, training, outline.count, context_.seed).labels());
        return record;
    });
    std::vector<Partition> communities;
    for (const Record& record : records) communities.emplace_back(record.get<std::vector<Index>>("labels"));
    return communities;
}

GraphPenalties PenaltySearch::choose(const FixedPenalties& fixed, double pilot_sparsity,
                                     const CommunityOutline& outline, std::vector<GraphCandidate>& tried) const {
    const bool plain = fixed.grouping == 0.0 && fixed.link == 0.0;
    const std::vector<Partition> communities = fold_communities(pilot_sparsity, plain ? CommunityOutline{} : outline);
    const std::vector<double> sparsities =
        fixed.sparsity ? std::vector{*fixed.sparsity}
                       : falling_sparsities(pilot_sparsity / std::pow(sparsity_step, steps_above_pilot));
    const auto path_with = [&](double grouping_per_sparsity, double link_per_sparsity) {
        Path path;
        for (const double sparsity : sparsities) {
            path.push_back({sparsity, fixed.grouping.value_or(grouping_per_sparsity * sparsity),
                            fixed.link.value_or(link_per_sparsity * sparsity)});
        }
        return path;
    };

    std::vector<Path> paths;
    for (const double ratio : link_ratios) {
        if (ratio == 0 || (!fixed.link && outline.count > 1)) paths.push_back(path_with(0, ratio));
    }
    tried = evaluate("penalties", paths, communities, criterion_);
    GraphPenalties best = lowest_loss(tried);
    if (!fixed.grouping && best.sparsity > 0) {
        const double community_size = static_cast<double>(variable_count_) / static_cast<double>(outline.count);
        const Path path = path_with(grouping_ratio * community_size, best.link / best.sparsity);
        const auto grouped = evaluate("group penalty", {path}, communities, criterion_);
        tried.insert(tried.end(), grouped.begin(), grouped.end());
        best = lowest_loss(tried);
    }
    report_grid_edge(best, fixed, sparsities);
    return best;
}

void PenaltySearch::report_grid_edge(const GraphPenalties& best, const FixedPenalties& fixed,
                                     const std::vector<double>& sparsities) const {
    if (!fixed.link && best.link > (link_ratios.back() - 0.5) * best.sparsity) {
        context_.note(fmt::format("lambda3 is the largest tried, {} times lambda1; `link` sets a larger one",
                                  link_ratios.back()));
    }
    if (fixed.sparsity || best.sparsity == emptying_sparsity_) return;
    if (best.sparsity == sparsities.front()) {
        context_.warn(
            fmt::format("lambda1 = {:.3g} is the largest on its grid; try a larger `sparsity`", best.sparsity));
    } else if (best.sparsity == sparsities.back()) {
        context_.warn(
            fmt::format("lambda1 = {:.3g} is the smallest on its grid: the graph is hardly sparse, or some "
                        "variables nearly repeat others; `sparsity` sets another",
                        best.sparsity));
    }
}

}  // namespace covey
