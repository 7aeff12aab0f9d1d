#include "methods/cod/cod.hpp"

#include "association/associate.hpp"
#include "association/block_averages.hpp"
#include "methods/cod/paths.hpp"
#include "methods/cod/tuning.hpp"
#include "parallel/resources.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

namespace covey {
namespace {

constexpr Index most_latent_clusters = 2000;  // beyond it, the K x K covariance would swell the result

CodResult cut_at_threshold(const CodMetric& metric, CodRule rule, double threshold, const PathChooser& paths) {
    PathChooser::Outcome outcome = paths.cut_at(metric, threshold);
    return {.partition = std::move(outcome.cuts.partitions.front()),
            .rule = rule,
            .path = outcome.path,
            .threshold = threshold,
            .tree = std::move(outcome.cuts.tree)};
}

/// `options` hold a threshold or a number of clusters.
CodResult fit_cod(const Association& association, const CodOptions& options, CodRule rule, Index sample_count,
                  const PathChooser& paths, const Context& context) {
    const Stage stage(context, "clustering");
    const CodMetric metric(association, options.distance == CodDistance::scaled);
    if (options.threshold) return cut_at_threshold(metric, rule, *options.threshold, paths);
    const double height = first_highest_multiple * threshold_unit(association, sample_count, options.distance);
    const Index clusters = options.clusters.value();
    if (clusters > metric.size())
        throw InputError(fmt::format("`clusters` {} is more than the {} variables", clusters, metric.size()));
    return paths.cut_into(metric, clusters, height);
}

void add_latent_estimates(CodResult& result, const Association& association, const Context& context) {
    const Partition& partition = result.partition;
    if (partition.cluster_count() <= most_latent_clusters)
        result.latent_covariance = block_averages(association, partition, context);
    result.noise_variances =
        association.diagonal() - within_averages(association, partition, context)(partition.labels());
}

CodResult tune_and_fit(const Sample& sample, const Sample* holdout, CodOptions options, Streaming streaming,
                       const Context& context) {
    const CodRule rule = rule_of(options);
    // The sample and its factor, or those of its parts.
    const DataSize size{
        .variables = sample.variable_count(), .rows = sample.row_count(), .owners = sample.columns().owners().size()};
    const Index measure_bytes = context.comm.max(static_cast<Index>(association_bytes(size, options.measure, context)));
    const double held_bytes = 2 * own_bytes(sample.columns()) + static_cast<double>(measure_bytes);
    const PathChooser paths(rule, options.path, may_stream(options.path, streaming), held_bytes, context);
    std::optional<ChosenMultiple> chosen;
    if (!options.threshold && !options.clusters) {
        const Index parts = options.loss == CodLoss::cord ? 3 : 2;
        require_size(sample, holdout == nullptr ? 3 * parts : 3, 3, "choosing the threshold by hold-out");
        chosen = choose_multiple(sample, holdout, options, paths, context);
    }
    auto association = associate(sample, options.measure, scale_of(options.distance), context);
    const double unit = threshold_unit(*association, sample.sample_count(), options.distance);
    if (chosen) options.threshold = chosen->multiple * unit;
    CodResult result = fit_cod(*association, options, rule, sample.sample_count(), paths, context);
    if (chosen) {
        result.curve = std::move(chosen->curve);
    } else if (holdout != nullptr && options.threshold) {
        result.holdout_loss = holdout_loss(sample, *holdout, *options.threshold / unit, options, paths, context);
    }
    for (double& threshold : result.curve.thresholds) threshold *= unit;
    if (options.distance == CodDistance::fisher)
        association = associate(sample, options.measure, Scale::correlation, context);
    add_latent_estimates(result, *association, context);
    return result;
}

}  // namespace

bool may_stream(CodPath wanted, Streaming streaming) {
    return wanted == CodPath::streamed || (wanted == CodPath::automatic && streaming == Streaming::allowed);
}

CodRule rule_of(const CodOptions& options) {
    return options.rule.value_or(options.threshold ? CodRule::either : CodRule::average);
}

void check_cod_options(const CodOptions& options) {
    if (options.threshold && options.clusters)
        throw InputError("give `clusters` or `threshold`, not both: each decides the other");
    if (options.threshold && !(*options.threshold >= 0)) throw InputError("`threshold` must be 0 or more");
    if (options.clusters.value_or(1) < 1) throw InputError("`clusters` must be 1 or more");
    if (options.splits.value_or(1) < 1) throw InputError("`splits` must be 1 or more");
    if (options.clusters && !linkage_of(rule_of(options))) {
        throw InputError(
            "the 'or' and 'and' rules cannot aim at `clusters` clusters; give `threshold`, or `rule=average`");
    }
    if (options.path == CodPath::pruned &&
        (gram_measure(options.measure) != options.measure || options.distance == CodDistance::fisher)) {
        throw InputError(
            "`path=pruned` cannot use Kendall's tau, polychoric correlations or the Fisher transform; try "
            "`measure=normal-scores`");
    }
}

CodResult cod(const Association& association, const CodOptions& options, const Context& context) {
    check_cod_options(options);
    if (association.size() < 3) throw InputError("COD compares two variables through a third, so it needs at least 3");
    const Columns* factor = association.gram_root();
    const double held_bytes = factor == nullptr ? 0 : own_bytes(*factor);
    const PathChooser paths(rule_of(options), options.path, may_stream(options.path, Streaming::allowed), held_bytes,
                            context);
    return fit_cod(association, options, rule_of(options), factor == nullptr ? 1 : factor->rows(), paths, context);
}

CodResult cod(const Sample& sample, const CodOptions& options, const Context& context, Streaming streaming) {
    check_cod_options(options);
    require_size(sample, 3, 3, "COD, which compares two variables through a third,");
    if (!options.holdout_rows) return tune_and_fit(sample, nullptr, options, streaming, context);

    const std::vector<Sample> parts = split_off_last_rows(sample, *options.holdout_rows);
    return tune_and_fit(parts.front(), &parts.back(), options, streaming, context);
}

CodResult cod(const MatrixView& data, const CodOptions& options, const Execution& execution) {
    return LibraryCall(execution, data).run([&](const Context& context) {
        return cod(checked_sample(data, context.threads), options, context);
    });
}

}  // namespace covey
