#pragma once

#include "analysis/apply/new_samples.hpp"

namespace covey {

/// Samples x clusters, by the result's weights; NaN for a cluster without any member. The members are put on the stored
/// scale, or on their `own_scale`. Samples that are still unfitted lose the stored effects of the covariates, have
/// their missing cells dealt with by the policy, and are then prepared by themselves. Collective.
Matrix score_new_samples(const StoredClusters& stored, const InputOptions& options, NewSamples& samples, bool own_scale,
                         const Context& context);

/// The variables with variance 1, after ranking them if the result's measure asks.
Columns on_own_scale(const StoredClusters& stored, const Sample& sample, int threads);

}  // namespace covey
