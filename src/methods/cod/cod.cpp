#include "methods/cod/cod.hpp"

#include "association/associate.hpp"
#include "association/block_averages.hpp"
#include "core/text.hpp"
#include "methods/cod/paths.hpp"
#include "methods/cod/pruning.hpp"
#include "methods/cod/streaming.hpp"
#include "methods/cod/tuning.hpp"
#include "parallel/resources.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

namespace covey {
namespace {

constexpr Index most_latent_clusters = 2000;  // beyond it, the K x K covariance would swell the result

bool may_stream(CodPath wanted, Streaming streaming) {
    return wanted == CodPath::streamed || (wanted == CodPath::automatic && streaming == Streaming::allowed);
}

CodRule rule_of(const CodOptions& options) {
    return options.rule.value_or(options.threshold ? CodRule::either : CodRule::average);
}

CodResult cut_at_threshold(const CodMetric& metric, CodRule rule, double threshold, const PathChooser& paths) {
    PathChooser::Outcome outcome = paths.cut_at(metric, threshold);
    return {.partition = std::move(outcome.cuts.partitions.front()),
            .rule = rule,
            .path = outcome.path,
            .threshold = threshold,
            .tree = std::move(outcome.cuts.tree)};
}

/// Builds the tree ever higher, from `height` on, until it has merged enough.
CodResult cut_into_clusters(const CodMetric& metric, CodRule rule, Index clusters, double height,
                            const PathChooser& paths) {
    const Index merges = metric.size() - clusters;
    if (merges < 0)
        throw InputError(fmt::format("`clusters` {} is more than the {} variables", clusters, metric.size()));
    constexpr double least_rise = 1e-4;  // of the largest distance, so that a height of 0 grows too
    for (;; height = search_growth * height + least_rise * metric.upper_limit()) {
        PathChooser::Outcome outcome = paths.cut_at(metric, height);
        Tree& tree = outcome.cuts.tree.value();
        if (std::ssize(tree.merges) < merges) continue;
        return {.partition = tree.cut_into(clusters),
                .rule = rule,
                .path = outcome.path,
                .threshold = merges > 0 ? tree.merges[merges - 1].height : 0,
                .tree = std::move(tree)};
    }
}

/// `options` hold a threshold or a number of clusters.
CodResult fit_cod(const Association& association, const CodOptions& options, CodRule rule, Index sample_count,
                  const PathChooser& paths, const Context& context) {
    const Stage stage(context, "clustering");
    const CodMetric metric(association, options.distance == CodDistance::scaled);
    if (options.threshold) return cut_at_threshold(metric, rule, *options.threshold, paths);
    const double height = first_highest_multiple * threshold_unit(association, sample_count, options.distance);
    return cut_into_clusters(metric, rule, options.clusters.value(), height, paths);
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
    const double held_bytes = 2 * own_bytes(sample.columns());
    const PathChooser paths(rule, options.path, may_stream(options.path, streaming), held_bytes, context);
    std::optional<ChosenMultiple> chosen;
    if (!options.threshold && !options.clusters) {
        const Index parts = options.loss == CodLoss::cord ? 3 : 2;
        require_size(sample, holdout == nullptr ? 3 * parts : 3, 3, "choosing the threshold by hold-out");
        chosen = choose_multiple(sample, holdout, options, paths, context);
    }
    auto association = associate(sample, options.measure, scale_of(options.distance), context.threads);
    // Kendall's tau is too costly to compute again for the latent estimates.
    if (options.measure == Measure::kendall && paths.prefers_stored(sample.variable_count()))
        association = std::make_unique<StoredAssociation>(dense(*association, context));
    const double unit = threshold_unit(*association, sample.sample_count(), options.distance);
    if (chosen) options.threshold = chosen->multiple * unit;
    CodResult result = fit_cod(*association, options, rule, sample.sample_count(), paths, context);
    if (chosen) result.curve = std::move(chosen->curve);
    for (double& threshold : result.curve.thresholds) threshold *= unit;
    if (options.distance == CodDistance::fisher)
        association = associate(sample, options.measure, Scale::correlation, context.threads);
    add_latent_estimates(result, *association, context);
    return result;
}

}  // namespace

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
        (options.measure == Measure::kendall || options.distance == CodDistance::fisher)) {
        throw InputError("`path=pruned` cannot use Kendall's tau or the Fisher transform; try `measure=normal-scores`");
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
    const LibraryCall call(execution, data);
    return cod(checked_sample(data, call.context().threads), options, call.context());
}

Plan plan_cod(const DataSize& size, const CodOptions& options, const Context& context, Streaming streaming) {
    const bool tuned = !options.threshold && !options.clusters;
    constexpr double cluster_size = 100;        // a guess: the plan sees no data
    constexpr double tuning_pairs = 1.5;        // tuning looks beyond the threshold that it chooses
    constexpr double greedy_covariances = 1.4;  // screening, and the search for far pairs
    // One thread's work in ordering and merging, as flops: for each variable, close pair, or entry of the distances.
    constexpr double variable_work = 2e5;
    constexpr double close_pair_work = 2e4;
    constexpr double streamed_entry_work = 2e3;
    const double stored_entry_work = tuned ? 5e3 : 1e3;
    const auto p = static_cast<double>(size.variables);
    const auto splits = static_cast<double>(split_count(options, size.variables));
    const double fits = tuned ? 1 + splits : 1;
    const double covariances = tuned ? 1 + splits / 2 : 1;
    const double all_pairs_flops = flops_per_kernel_step * p * p * p / 2;
    const double free_bytes = static_cast<double>(context.memory_bytes) - program_bytes - 2 * size.own_bytes();
    // The Gram root in single precision, and in double too if that is small.
    const double copies = coarse_bytes(size.bytes(), size.owners, context) +
                          (size.own_bytes() <= small_share_bytes ? size.own_bytes() : 0);
    const double dense_bytes = all_pairs_bytes(size.variables);
    // The papers' losses hold p x p matrices on any path.
    const bool matrix_free = !tuned || options.loss == CodLoss::frobenius;
    const bool prunable = options.measure != Measure::kendall && options.distance != CodDistance::fisher && matrix_free;
    const bool automatic = options.path == CodPath::automatic;
    // With few variables, tuning tries every threshold, and so needs every pair.
    const Index few = !linkage_of(rule_of(options)) && !tuned ? few_variables_for_one_cut : few_variables;
    const bool small = size.variables <= few && (tuned || dense_bytes <= free_bytes);

    if (prunable && (options.path == CodPath::pruned || (automatic && !small))) {
        if (!linkage_of(rule_of(options)) && !tuned) {
            return {.path = "matrix-free, pruned",
                    .bytes = copies + bytes_per_variable * p,
                    .shared_flops = greedy_covariances * size.covariance_flops(),
                    .serial_flops = variable_work * p};
        }
        const double pairs = p * cluster_size / 2;
        return {.path = "matrix-free, pruned",
                .bytes = copies + pairs * bytes_per_pair * (tuned ? tuning_pairs : 1),
                .shared_flops = 2 * covariances * size.covariance_flops() + 2 * fits * pairs * p,
                .serial_flops = close_pair_work * fits * pairs};
    }
    if (matrix_free && may_stream(options.path, streaming) && (!automatic || dense_bytes > free_bytes)) {
        const double recomputations = 2 * p / static_cast<double>(streamed_tile_size(size.variables));
        return {.path = fmt::format("matrix-free, all pairs a tile at a time, with up to {} on disk",
                                    format_bytes(streaming_disk_bytes(size.variables, rule_of(options)))),
                .bytes = size.own_bytes() + streaming_bytes(size.variables, 1),
                .shared_flops = fits * all_pairs_flops + covariances * recomputations * size.covariance_flops(),
                .serial_flops = fits * p * p * streamed_entry_work};
    }
    return {.path = "all pairs, stored",
            .bytes = size.own_bytes() + dense_bytes + (tuned ? 2 * size.square_bytes() : 0),
            .shared_flops = fits * (all_pairs_flops + size.covariance_flops()),
            .serial_flops = fits * p * p * stored_entry_work};
}

}  // namespace covey
