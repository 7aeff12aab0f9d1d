#pragma once

#include "methods/cod/paths.hpp"

namespace covey {

/// The units in which a distance reads the association.
Scale scale_of(CodDistance distance);

/// sqrt(log p / n), times the mean variance for unscaled covariances: thresholds are multiples of this.
double threshold_unit(const Association& association, Index sample_count, CodDistance distance);

/// The multiple at which a search for a threshold pauses first. It is a fifth above the typical scaled distance of two
/// variables in one cluster.
inline constexpr double first_highest_multiple = 1.6;

/// The splits that were asked for, or the default for so many variables.
Index split_count(const CodOptions& options, Index variables);

struct ChosenMultiple {
    double multiple = 0;
    /// Its thresholds are multiples too.
    ThresholdCurve curve;
};

/// The multiple of `threshold_unit` with the least mean hold-out loss: over random splits of `sample`, or of `sample`
/// against `holdout` if that is not null. Warns if it lies at an edge of those tried. Collective.
ChosenMultiple choose_multiple(const Sample& sample, const Sample* holdout, const CodOptions& options,
                               const PathChooser& paths, const Context& context);

/// The loss on `holdout` of the clusters that one multiple gives on `sample`; nothing if no path fits. Collective.
std::optional<double> holdout_loss(const Sample& sample, const Sample& holdout, double multiple,
                                   const CodOptions& options, const PathChooser& paths, const Context& context);

}  // namespace covey
