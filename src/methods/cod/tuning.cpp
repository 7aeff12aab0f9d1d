#include "methods/cod/tuning.hpp"

#include "association/associate.hpp"
#include "core/ties.hpp"
#include "methods/cod/losses.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <cmath>

namespace covey {
namespace {

/// A mean over splits that is under this stands for one cluster in each.
constexpr double one_cluster_mean = 1.0001;

std::vector<double> multiples_up_to(double highest) {
    constexpr int papers_highest = 5;
    constexpr int steps_per_unit = 20;     // five times as fine as the papers' grid
    constexpr double later_growth = 1.05;  // few data need more, and those need no even steps
    constexpr int even_steps = papers_highest * steps_per_unit;
    std::vector<double> multiples;
    for (int step = 1;; ++step) {
        const double multiple = step <= even_steps ? step / double{steps_per_unit}
                                                   : papers_highest * std::pow(later_growth, step - even_steps);
        if (multiple > highest) return multiples;
        multiples.push_back(multiple);
    }
}

/// The associations of one split: the one that is clustered, then those that judge it.
struct SplitParts {
    std::vector<std::unique_ptr<Association>> associations;
    Index clustered_samples = 0;
};

class HoldoutSearch {
public:
    /// `multiples` are all that may be asked for.
    HoldoutSearch(const Sample& sample, const Sample* holdout, const CodOptions& options, std::vector<double> multiples,
                  const PathChooser& paths, const Context& context)
        : sample_(sample),
          holdout_(holdout),
          options_(options),
          multiples_(std::move(multiples)),
          paths_(paths),
          context_(context),
          splits_(holdout != nullptr && options.loss != CodLoss::cord ? 1
                                                                      : split_count(options, sample.variable_count())) {
    }

    /// The mean curve up to a multiple; nothing if no path fits.
    [[nodiscard]] std::optional<ThresholdCurve> curve(double highest) {
        const auto end = std::upper_bound(multiples_.begin(), multiples_.end(), highest);
        const Index count = end - multiples_.begin();
        ThresholdCurve mean{{multiples_.begin(), end}, std::vector<double>(count), std::vector<double>(count)};
        const auto splits = static_cast<double>(splits_.size());
        for (Index split = 0; split < std::ssize(splits_); ++split) {
            if (std::ssize(splits_[split]) < count) splits_[split] = points_of(split, count);
            if (splits_[split].empty()) return std::nullopt;
            for (Index i = 0; i < count; ++i) {
                mean.losses[i] += splits_[split][i].loss / splits;
                mean.cluster_counts[i] += static_cast<double>(splits_[split][i].clusters) / splits;
            }
        }
        return mean;
    }

private:
    struct Point {
        double loss = 0;
        Index clusters = 0;
    };

    [[nodiscard]] SplitParts parts_of(Index split) const {
        SplitParts parts;
        const auto add = [&](const Sample& part) {
            auto association = associate(part, options_.measure, scale_of(options_.distance), context_);
            if (association->stored() == nullptr && paths_.prefers_stored(part.variable_count())) {
                association = std::make_unique<StoredAssociation>(dense(*association, context_));
            }
            if (parts.associations.empty()) parts.clustered_samples = part.sample_count();
            parts.associations.push_back(std::move(association));
        };
        const auto add_parts = [&](const Sample& whole, Index count) {
            if (count == 1) return add(whole);
            for (const auto& units : draw_split(whole, count, options_.split_scheme, context_.seed, split)) {
                add(whole.with_units(units, context_.threads));
            }
        };
        const Index judges = options_.loss == CodLoss::cord ? 2 : 1;
        add_parts(sample_, holdout_ == nullptr ? 1 + judges : 1);
        if (holdout_ != nullptr) add_parts(*holdout_, judges);
        return parts;
    }

    /// One split's curve at `count` multiples, or at all if that costs little more; empty if no path fits.
    [[nodiscard]] std::vector<Point> points_of(Index split, Index count) const {
        const SplitParts parts = parts_of(split);
        const Association& clustered = *parts.associations.front();
        const CodMetric metric(clustered, options_.distance == CodDistance::scaled);
        const double unit = threshold_unit(clustered, parts.clustered_samples, options_.distance);
        std::vector<double> thresholds = multiples_;
        for (double& threshold : thresholds) threshold = metric.rounded(threshold * unit);
        const auto outcome = paths_.cut(metric, thresholds, count);
        if (!outcome) return {};
        const std::vector<Partition>& partitions = outcome->cuts.partitions;
        const std::vector<double> losses = losses_of(parts, partitions);
        std::vector<Point> points;
        for (std::size_t i = 0; i < losses.size(); ++i) points.push_back({losses[i], partitions[i].cluster_count()});
        if (const Point last = points.back(); last.clusters == 1) points.resize(multiples_.size(), last);
        return points;
    }

    [[nodiscard]] std::vector<double> losses_of(const SplitParts& parts,
                                                const std::vector<Partition>& partitions) const {
        const Association& first = *parts.associations[parts.associations.size() - 2];
        const Association& second = *parts.associations.back();
        if (options_.loss == CodLoss::frobenius) return frobenius_losses(first, second, partitions, context_);
        return pair_losses(first, second, options_.distance == CodDistance::scaled, partitions, context_);
    }

    const Sample& sample_;
    const Sample* holdout_;
    const CodOptions& options_;
    std::vector<double> multiples_;
    const PathChooser& paths_;
    const Context& context_;
    std::vector<std::vector<Point>> splits_;
};

/// The first run of positions with the least loss.
Range best_run(const std::vector<double>& losses) {
    const double least = *std::min_element(losses.begin(), losses.end());
    const auto ties = [&](double loss) { return !clearly_above(loss, least); };
    const auto begin = std::find_if(losses.begin(), losses.end(), ties);
    return {begin - losses.begin(), std::find_if_not(begin, losses.end(), ties) - losses.begin()};
}

/// Whether higher thresholds can be spared: the loss has risen, or has stood still for a step after most variables
/// found a cluster.
bool has_levelled_off(const ThresholdCurve& curve, Index variables) {
    const Range best = best_run(curve.losses);
    const bool clustered = curve.cluster_counts.back() <= static_cast<double>(variables) / 2;
    return std::ssize(curve.losses) - best.begin > 1 && clustered;
}

/// Drops the thresholds past the first that puts all variables in one cluster.
void trim_after_one_cluster(ThresholdCurve& curve) {
    const auto one = std::find_if(curve.cluster_counts.begin(), curve.cluster_counts.end(),
                                  [](double k) { return k < one_cluster_mean; });
    constexpr Index spare = 10;  // so that one cluster can be chosen well inside its range
    const std::size_t kept = std::min<std::size_t>(curve.losses.size(), one - curve.cluster_counts.begin() + spare);
    curve.thresholds.resize(kept);
    curve.losses.resize(kept);
    curve.cluster_counts.resize(kept);
}

/// The middle of the best run is safest; if the search stopped on that run, its true middle lies further on.
Index chosen_position(const ThresholdCurve& curve, CodDistance distance) {
    const Range best = best_run(curve.losses);
    const Index last = std::ssize(curve.losses) - 1;
    Index position =
        best.end > last && curve.cluster_counts.back() > one_cluster_mean ? last : best.begin + best.size() / 2;
    if (distance != CodDistance::scaled) return position;
    // Scaled distances inside a cluster reach this multiple by chance alone, whatever the model. Half samples blur weak
    // clusters sooner than the whole sample does, so the threshold rises towards it while little of the gain is lost.
    constexpr double chance_multiple = 1.7001;
    constexpr double spared_gain = 0.1;
    const double least = curve.losses[best.begin];
    const double tolerated = least + spared_gain * (curve.losses.front() - least);
    for (Index higher = position + 1; higher <= last && curve.thresholds[higher] <= chance_multiple; ++higher) {
        if (curve.losses[higher] <= tolerated) position = higher;
    }
    return position;
}

}  // namespace

Index split_count(const CodOptions& options, Index variables) {
    const Index affordable = variables <= few_variables ? 3 : 2;  // more are steadier, but each is a whole fit
    return options.splits.value_or(affordable);
}

Scale scale_of(CodDistance distance) {
    if (distance == CodDistance::fisher) return Scale::fisher;
    return distance == CodDistance::correlation ? Scale::correlation : Scale::covariance;
}

double threshold_unit(const Association& association, Index sample_count, CodDistance distance) {
    const double rate = std::sqrt(std::log(association.size()) / static_cast<double>(sample_count));
    return distance == CodDistance::covariance ? rate * association.diagonal().mean() : rate;
}

ChosenMultiple choose_multiple(const Sample& sample, const Sample* holdout, const CodOptions& options,
                               const PathChooser& paths, const Context& context) {
    const Stage stage(context, "choosing the threshold");
    const Index p = sample.variable_count();
    constexpr double last_threshold = 8;  // 4 times a correlation's whole range
    const double last = last_threshold * std::sqrt(static_cast<double>(sample.sample_count()) / std::log(p));
    HoldoutSearch search(sample, holdout, options, multiples_up_to(search_growth * last), paths, context);
    std::optional<ThresholdCurve> curve;
    for (double highest = p <= few_variables ? last : first_highest_multiple;; highest *= search_growth) {
        std::optional<ThresholdCurve> longer = search.curve(highest);
        if (!longer && !curve) paths.refuse(p);
        if (!longer) {
            context.warn(
                "the hold-out loss was still falling at the highest threshold whose pairs fit in memory; give "
                "more `memory_bytes`, or try `method=factor`");
            break;
        }
        curve = std::move(longer);
        if (highest >= last || has_levelled_off(*curve, p)) break;
    }
    trim_after_one_cluster(*curve);
    if (best_run(curve->losses).begin == 0) {
        context.warn(
            "the hold-out loss is least at the lowest threshold tried, so no merge helps; the variables may "
            "have no equal loadings, and `method=factor` allows unequal ones");
    }
    return {curve->thresholds[chosen_position(*curve, options.distance)], std::move(*curve)};
}

std::optional<double> holdout_loss(const Sample& sample, const Sample& holdout, double multiple,
                                   const CodOptions& options, const PathChooser& paths, const Context& context) {
    const Stage stage(context, "hold-out loss");
    const auto curve = HoldoutSearch(sample, &holdout, options, {multiple}, paths, context).curve(multiple);
    return curve ? std::optional(curve->losses.front()) : std::nullopt;
}

}  // namespace covey
