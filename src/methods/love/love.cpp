#include "methods/love/love.hpp"

#include "core/text.hpp"
#include "methods/love/hold_out.hpp"
#include "methods/love/programs.hpp"
#include "methods/love/result.hpp"
#include "parallel/resources.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <cmath>

namespace covey {
namespace {

MixedRule resolve_mixed_rule(const LoveOptions& options) {
    if (options.mixed != MixedRule::automatic) return options.mixed;
    return options.threshold || options.inverse_tolerance || options.tune_inverse ? MixedRule::refit
                                                                                  : MixedRule::stepwise;
}

/// The size in the data's units of a tolerance of 1 in the working units.
double tolerance_unit(const Standardised& data, PureRule rule) {
    return rule == PureRule::equal ? data.unit * data.unit : 1;
}

/// Even where loadings are equal, the freer rule often wins by a little. It has to win by a share of the error that is
/// not the held-out half's own, and by more where there are few correlations to judge it on.
bool parallel_is_clearly_better(const Standardised& data, const LoveResult& result) {
    const double half_variance = 2 / static_cast<double>(data.sample_count);
    const double equal = std::pow(result.equal_curve.correlation_error, 2) / half_variance;
    const double parallel = std::pow(result.parallel_curve.correlation_error, 2) / half_variance;
    return equal - parallel > 0.05 * std::max(0.0, parallel - 1) + 6 / static_cast<double>(data.variable_count());
}

/// Sets the rule, its curves and, in working units, delta.
void choose_tolerance(const Standardised& data, const LoveOptions& options, LoveHoldOut& hold_out, LoveResult& result) {
    result.pure = options.pure == PureRule::parallel ? PureRule::parallel : PureRule::equal;
    if (options.tolerance) {
        result.tolerance = *options.tolerance / tolerance_unit(data, result.pure);
        return;
    }
    if (options.pure != PureRule::parallel) result.equal_curve = hold_out.search(PureRule::equal);
    if (options.pure == PureRule::automatic) {
        result.parallel_curve = hold_out.search_briefly(PureRule::parallel);
        if (parallel_is_clearly_better(data, result)) result.pure = PureRule::parallel;
    }
    if (result.pure == PureRule::parallel) result.parallel_curve = hold_out.search(PureRule::parallel);
    const ToleranceCurve& curve = result.curve();
    result.tolerance = curve.tolerances[curve.best];
}

std::vector<PureGroup> groups_at(double tolerance, const Standardised& data, PureRule rule, const Context& context) {
    const SimilarityLists lists = find_neighbours(data, rule, "neighbours", context).of(rule);
    return std::move(find_pure_groups(data, lists, rule, {tolerance}, context).front());
}

MixedSettings choose_mixed_settings(const Standardised& data, const Anchors& anchors, double tolerance,
                                    const LoveOptions& options, LoveHoldOut& hold_out, const Context& context) {
    const double error_size = anchors.rule == PureRule::equal ? tolerance : data.error_rate() / 2;
    MixedSettings settings;
    settings.rule = resolve_mixed_rule(options);
    settings.inverse_tolerance =
        options.inverse_tolerance ? *options.inverse_tolerance / tolerance_unit(data, anchors.rule) : error_size;
    if (anchors.groups.empty()) return settings;
    if (options.tune_inverse) settings.inverse_tolerance = hold_out.search_inverse_tolerance(anchors, error_size);
    settings.latent_precision = latent_inverse(anchors.latent_covariance, settings.inverse_tolerance, context);
    settings.threshold =
        options.threshold.value_or(error_size * settings.latent_precision.cwiseAbs().rowwise().sum().maxCoeff());
    return settings;
}

void warn_of_groups(Index found, Index kept, const LoveOptions& options, const Context& context) {
    if (kept == 0) {
        context.warn(options.tolerance
                         ? "no pure variables stand out from chance at this `tolerance`, so there are no "
                           "clusters; leave `tolerance` out, or try `pure=parallel`"
                         : "there is no structure: no pure variables stand out from chance, so there are no "
                           "clusters; weak ones need more samples or fewer noise variables");
    } else if (options.max_clusters && kept < *options.max_clusters) {
        context.warn(fmt::format("the data support only {}, not {}; a smaller `tolerance` may find more",
                                 counted(kept, "cluster"), *options.max_clusters));
    } else if (kept < found && !options.max_clusters) {
        context.note(
            fmt::format("{} of {} candidate groups add no latent variable of their own and would leave the "
                        "latent covariance nearly singular; their members count as mixed",
                        found - kept, found));
    }
}

void warn_of_fit(const Standardised& data, const LoveResult& result, const Context& context) {
    const ToleranceCurve& curve = result.curve();
    if (curve.at_edge) context.warn("the best delta lies at the edge of its widened grid; try others with `tolerance`");
    // Each half's correlations have a variance of up to 2 / n.
    const double by_chance = 2 / std::sqrt(static_cast<double>(data.sample_count));
    if (curve.correlation_error > 1.5 * by_chance) {
        context.warn(
            fmt::format("the model fits loosely: it misses held-out correlations by {:.3f}, where chance "
                        "explains {:.3f}; if the data have outliers, try `measure=normal-scores`",
                        curve.correlation_error, by_chance));
    }
    const Index mixed_count = data.variable_count() - std::ssize(result.pure_variables);
    const bool all_zero = (result.loadings.array() != 0).count() == std::ssize(result.pure_variables);
    if (result.mixed != MixedRule::stepwise && result.loadings.cols() > 0 && mixed_count > 0 && all_zero) {
        context.warn(
            "every variable that is not pure got zero loadings; try a smaller `inverse_tolerance` or `threshold`");
    }
}

}  // namespace

void check_love_options(const LoveOptions& options) {
    for (const auto& value : {options.tolerance, options.inverse_tolerance, options.threshold}) {
        if (value && !(std::isfinite(*value) && *value >= 0))
            throw InputError("delta, lambda and mu must be 0 or more");
    }
    if (options.splits < 1 || options.max_clusters.value_or(1) < 1) {
        throw InputError("the numbers of splits and of clusters must be 1 or more");
    }
    if (options.tune_inverse && options.inverse_tolerance) {
        throw InputError("`inverse_tolerance` and `tune_inverse` exclude each other; give one of them");
    }
}

LoveResult love(const Sample& sample, const LoveOptions& options, const Context& context) {
    check_love_options(options);
    require_size(sample, 8, 3, "LOVE");
    std::optional<Stage> stage(std::in_place, context, "tuning");
    const Standardised data = standardise(sample, options.measure, context.threads);
    LoveResult result;
    LoveHoldOut hold_out(sample, data, options, context);
    choose_tolerance(data, options, hold_out, result);

    stage.emplace(context, "estimation");
    const std::vector<PureGroup> groups = groups_at(result.tolerance, data, result.pure, context);
    const Anchors anchors =
        independent_groups(data, result.pure, groups, data.sample_count, options.max_clusters, context);
    warn_of_groups(std::ssize(groups), anchors.cluster_count(), options, context);

    const MixedSettings settings = choose_mixed_settings(data, anchors, result.tolerance, options, hold_out, context);
    describe_model(data, anchors, estimate_loadings(data, anchors, settings, context), settings.latent_precision,
                   result);
    if (sample.has_observations()) result.scores = predict_scores(data, result, context);

    result.mixed = settings.rule;
    result.threshold = settings.threshold;
    result.tolerance *= tolerance_unit(data, result.pure);
    result.inverse_tolerance = settings.inverse_tolerance * tolerance_unit(data, result.pure);
    for (double& tolerance : result.equal_curve.tolerances) tolerance *= tolerance_unit(data, PureRule::equal);
    for (double& loss : result.equal_curve.losses) loss *= tolerance_unit(data, PureRule::equal);
    warn_of_fit(data, result, context);
    return result;
}

LoveResult love(const MatrixView& data, const LoveOptions& options, const Execution& execution) {
    return LibraryCall(execution, data).run([&](const Context& context) {
        return love(checked_sample(data, context.threads), options, context);
    });
}

}  // namespace covey
