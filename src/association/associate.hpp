#pragma once

#include "association/association.hpp"
#include "core/plan.hpp"

#include <memory>

namespace covey {

/// The nearest measure that gives each observation a score. Normal scores estimate the same correlation as Kendall's
/// tau, and stand for the variables behind ratings.
inline Measure gram_measure(Measure measure) {
    return measure == Measure::kendall || measure == Measure::polychoric ? Measure::normal_scores : measure;
}

/// Covariates can be removed only from scores, so adjusted samples get the `gram_measure`.
inline Measure measure_for(const Sample& sample, Measure measure) {
    return sample.adjustment() != nullptr ? gram_measure(measure) : measure;
}

/// Z, the shape of the sample's rows, with Z'Z the covariance or correlation. A constant variable gets a zero column.
/// Throws `InputError` for Kendall, which has no such root, and for ranks of surrogate rows. Like the rest here, it is
/// collective only if the sample's columns are shared out.
Columns gram_columns(const Sample& sample, Measure measure, Scale scale, int threads);

/// The same, whole on this rank.
Matrix gram_root_of(const Sample& sample, Measure measure, Scale scale, int threads);

/// The sample's association; it keeps what it needs. Collective.
std::unique_ptr<Association> associate(const Sample& sample, Measure measure, Scale scale, const Context& context);

/// What that takes on a rank beyond a copy of the data.
double association_bytes(const DataSize& size, Measure measure, const Context& context);

/// The same matrix, of which every rank can read every tile. Collective.
std::unique_ptr<Association> with_all_tiles(std::unique_ptr<Association> association, int threads);

}  // namespace covey
