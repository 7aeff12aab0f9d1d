#pragma once

#include "association/sample.hpp"
#include "core/plan.hpp"

#include <covey/methods/comggl.hpp>

namespace covey {

/// The graph and communities of a sample. Collective; all ranks get the result.
ComgglResult comggl(const Sample& sample, const ComgglOptions& options, const Context& context);

/// Normal scores if over a quarter of the variables have heavy tails, by their kurtosis; otherwise Pearson's
/// correlation. Not collective.
Measure suitable_measure(const Sample& sample);

/// Throws `InputError` for options that do not go together.
void check_comggl_options(const ComgglOptions& options);

/// The memory that `comggl` expects. Not collective.
Plan plan_comggl(const DataSize& size, const ComgglOptions& options, const Context& context);

}  // namespace covey
