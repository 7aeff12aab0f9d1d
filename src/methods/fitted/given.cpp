#include "methods/fitted/given.hpp"

#include "association/associate.hpp"
#include "core/picked.hpp"
#include "core/random.hpp"
#include "methods/cluster/evidence.hpp"
#include "methods/factor/factor.hpp"
#include "methods/factor/null_model.hpp"
#include "methods/factor/profiles.hpp"

namespace covey {
namespace {

/// The likelihood holds a whole cluster at a time, so of vast data it takes evenly spaced rows.
std::vector<Index> affordable_units(std::vector<Index> units, const Sample& sample,
                                    const std::vector<Partition>& partitions) {
    constexpr Index most_cells = 1 << 24;
    constexpr Index fewest_rows = 500;
    Index largest = 1;
    for (const Partition& partition : partitions) {
        for (const Index size : partition.sizes()) largest = std::max(largest, size);
    }
    const Index count = std::max(fewest_rows, most_cells / largest);
    if (!sample.has_observations() || count >= std::ssize(units)) return units;
    std::vector<Index> places = indices(count);
    for (Index& place : places) place = place * std::ssize(units) / count;
    return picked(units, places);
}

}  // namespace

std::vector<Index> leading_signs(const Columns& standardised, const Partition& partition, const Context& context) {
    constexpr int power_steps = 20;
    Vector weights = Random(0, "leading signs").normal_matrix(standardised.cols(), 1);
    for (int step = 0; step < power_steps; ++step) {
        Matrix sums =
            group_sums(standardised, groups_by_label(partition.labels(), partition.cluster_count(), weights), context);
        for (auto sum : sums.colwise()) sum *= inverse_or_zero(sum.norm());
        weights = products_with_own(standardised, partition, sums, context);
    }
    std::vector<Index> signs;
    for (const double weight : weights) signs.push_back(weight < 0 ? -1 : 1);
    return signs;
}

HeldOutComparison compare_held_out(const Sample& sample, const Partition& given, const FactorOptions& options,
                                   const Context& context) {
    require_size(sample, 16, 3, "it");
    const Stage stage(context, "held-out comparison");
    const Measure measure = gram_measure(factor_measure(sample, options));
    const SplitScheme scheme = options.split_scheme ? *options.split_scheme : NullModel(sample).suitable_scheme();
    FactorOptions own_options = options;
    own_options.splits.reset();
    const Index halves = 2 * options.splits.value_or(2);
    HeldOutComparison comparison{Vector(halves), Vector(halves)};
    for (Index half = 0; half < halves; ++half) {
        const auto parts = draw_split(sample, 2, scheme, context.seed, half / 2);
        const Sample fitted = sample.with_units(parts[half % 2], context.threads);
        const std::vector partitions{given, factor_clustering(fitted, own_options, context.quiet()).partition};
        const Sample held_out =
            sample.with_units(affordable_units(parts[1 - half % 2], sample, partitions), context.threads);
        const std::vector<double> gains = evidence_for(standardised_sample(held_out, measure, context.threads),
                                                       partitions, context.quiet(), Penalty::akaike);
        comparison.given_gains[half] = gains[0] / static_cast<double>(held_out.sample_count());
        comparison.own_gains[half] = gains[1] / static_cast<double>(held_out.sample_count());
        comparison.own_clusters.push_back(partitions[1].cluster_count());
        stage.advance(static_cast<double>(half + 1) / static_cast<double>(halves));
    }
    return comparison;
}

}  // namespace covey
