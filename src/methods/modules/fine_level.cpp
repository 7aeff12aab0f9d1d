#include "methods/modules/fine_level.hpp"

#include "association/associate.hpp"
#include "association/ranks.hpp"
#include "methods/factor/heavy_tails.hpp"
#include "methods/factor/levels.hpp"
#include "methods/factor/null_model.hpp"
#include "methods/modules/close_pairs.hpp"
#include "parallel/columns/sweep.hpp"
#include "parallel/tasks.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>
#include <utility>

namespace covey {
namespace {

/// Enough to meet modules that hold one variable in a few hundred.
constexpr Index tried_variables = 1024;

Whitened whiten_in_measure(const Sample& sample, const FactorOptions& options, const Context& context) {
    if (module_measure(options) == Measure::pearson) return whiten(sample.columns(), context);
    return whiten(gram_columns(sample, module_measure(options), Scale::correlation, context.threads), context);
}

/// The correlation of the last two columns given the others.
double partial_correlation(Matrix columns) {
    const Index given = columns.cols() - 2;
    for (Index j = 0; j < columns.cols(); ++j) {
        auto column = columns.col(j);
        const double length = column.norm();
        for (Index i = 0; i < std::min(j, given); ++i) column -= columns.col(i).dot(column) * columns.col(i);
        // What the earlier columns span leaves only rounding.
        column *= column.norm() > 1e-6 * length ? 1 / column.norm() : 0;
    }
    return columns.col(given).dot(columns.col(given + 1));
}

/// The pair's partial correlation in the held-out units, as a deviate that is standard normal if the broad model holds.
double held_out_deviate(const Sample& standardised, const Columns& at_hand, const BroadModel& broad, ClosePair pair,
                        const std::vector<Index>& held_out, double effective_share) {
    std::set<Index> clusters;
    for (const Index variable : {pair.first, pair.second}) {
        if (!broad.clusters_of) break;
        for (const Index cluster : broad.clusters_of(variable)) clusters.insert(cluster);
    }
    const Index height = standardised.row_count() / standardised.unit_count();
    Matrix columns(height * std::ssize(held_out), std::ssize(clusters) + 2);
    Index filled = 0;
    const auto append = [&](const Eigen::Ref<const Vector>& values) {
        auto column = columns.col(filled++);
        for (Index row = 0; row < column.size(); ++row)
            column[row] = values[held_out[row / height] * height + row % height];
        if (standardised.has_observations()) column.array() -= column.mean();
    };
    for (const Index cluster : clusters) append(broad.scores.col(cluster));
    at_hand.for_each(std::array<Index, 2>{pair.first, pair.second}, [&](Index, const auto& values) { append(values); });
    const double dimensions = effective_share * (static_cast<double>(standardised.sample_count()) / 2 - 1 -
                                                 static_cast<double>(clusters.size()));
    const double kurtoses = standardised.has_observations()
                                ? excess_kurtosis(columns.col(filled - 2)) * excess_kurtosis(columns.col(filled - 1))
                                : 0;
    return cosine_deviate(dimensions, normal_equivalent(partial_correlation(std::move(columns)), kurtoses));
}

/// Simes's test, which a few clear pairs pass as well as many doubtful ones.
bool some_exceed_chance(std::vector<double> deviates) {
    std::ranges::sort(deviates, std::greater());
    const auto count = static_cast<double>(deviates.size());
    for (std::size_t i = 0; i < deviates.size(); ++i) {
        if (deviates[i] > -normal_quantile(rules::strict_level * static_cast<double>(i + 1) / count)) return true;
    }
    return false;
}

/// `half` is the first one.
HalfFits modules_of_halves(const Sample& sample, std::optional<Whitened> half, const FactorOptions& options,
                           const Context& context) {
    // Agreement is an average over modules as well as splits, so many variables need only one split.
    const Index splits = options.splits.value_or(std::clamp<Index>(2000 / sample.variable_count(), 1, 4));
    HalfFits halves{.variables = indices(sample.variable_count())};
    for (Index split = 0; split < splits; ++split) {
        for (auto& units : draw_split(sample, 2, *options.split_scheme, context.seed, split)) {
            const std::string stage = fmt::format("modules of half-sample {}", halves.fits.size() + 1);
            if (!half) half = whiten_in_measure(sample.with_units(units, context.threads), options, context);
            Modules found =
                find_modules(std::exchange(half, {}).value(), options.signs_apart, Memberships::own, stage, context);
            halves.fits.push_back({std::move(units), std::move(found.partition), std::move(found.signs)});
        }
    }
    return halves;
}

/// `directions` are from the units that are not held out.
bool close_pairs_hold(const RoundedShares& directions, const std::vector<Index>& held_out, const Sample& standardised,
                      const BroadModel& broad, const FactorOptions& options, const Context& context) {
    std::vector<Index> probes = draw_probes(standardised.variable_count(), tried_variables, context.seed);
    std::ranges::sort(probes);
    const std::vector<ClosePair> pairs = closest_partners(directions, probes, options.signs_apart, context);
    const double effective_share = NullModel(standardised, options.split_scheme).effective_samples() /
                                   static_cast<double>(standardised.sample_count());
    return some_exceed_chance(per_item<double>(
        standardised.columns(), context, std::ssize(pairs), 16,
        [&](Index i) {
            return std::vector<Index>{pairs[i].first, pairs[i].second};
        },
        [&](Index i, const Columns& at_hand) {
            return std::copysign(1.0, pairs[i].cosine) *
                   held_out_deviate(standardised, at_hand, broad, pairs[i], held_out, effective_share);
        }));
}

}  // namespace

Modules modules_of(const Sample& sample, const FactorOptions& options, const Context& context) {
    return find_modules(whiten_in_measure(sample, options, context), options.signs_apart, Memberships::own, "modules",
                        context);
}

std::optional<FineLevel> find_fine_level(const Sample& sample, const Sample& standardised, const BroadModel& broad,
                                         const FactorOptions& options, const Context& context, Memberships wanted) {
    const Stage stage(context, "fine level");
    const auto units = draw_split(sample, 2, *options.split_scheme, context.seed, 0);
    Whitened first_half = whiten_in_measure(sample.with_units(units[0], context.threads), options, context);
    if (!close_pairs_hold(first_half.directions, units[1], standardised, broad, options, context)) return std::nullopt;
    FineLevel level{.halves = modules_of_halves(sample, std::move(first_half), options, context)};
    level.stability = stability_of(level.halves);
    if (level.stability < rules::least_stability) return std::nullopt;
    level.modules =
        find_modules(whiten_in_measure(sample, options, context), options.signs_apart, wanted, "modules", context);
    if (level.modules.partition.cluster_count() == 0) return std::nullopt;
    return level;
}

}  // namespace covey
