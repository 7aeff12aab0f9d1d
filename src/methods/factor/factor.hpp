#pragma once

#include "association/sample.hpp"
#include "core/plan.hpp"

#include <covey/methods/factor.hpp>

namespace covey {

/// The sample with unit columns whose inner products are the measure's correlations. Collective only if the
/// columns are shared out.
Sample standardised_sample(const Sample& sample, Measure measure, int threads);

/// The measure that the options come to for this sample.
Measure factor_measure(const Sample& sample, const FactorOptions& options);

enum class Depth {
    all_levels,
    /// One count and its runners-up, with no modules, and no half-samples for a count that is given. The score errs
    /// towards broad clusters, which finer levels make up for; here there are none, so the steadiest count is taken.
    steadiest_count,
};

/// As the public call. The folds of a sample of surrogate rows are what the half-samples are made of.
FactorResult factor_clustering(const Sample& sample, const FactorOptions& options, const Context& context,
                               Depth depth = Depth::all_levels);

/// The memory that `factor_clustering` expects. Not collective.
Plan plan_factor(const DataSize& size, const FactorOptions& options, const Context& context);

}  // namespace covey
