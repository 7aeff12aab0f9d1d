#pragma once

#include "association/association.hpp"
#include "core/plan.hpp"

#include <covey/methods/pecok.hpp>

namespace covey {

/// PECOK, or one of its paper's other methods, on a sample. Collective; all ranks get the result.
PecokResult pecok(const Sample& sample, const PecokOptions& options, const Context& context);

/// Throws `InputError` for options that are out of range or do not go together.
void check_pecok_options(const PecokOptions& options);

/// The memory that `pecok` expects if the certificate holds, or with ADMM if that is forced. Not collective.
Plan plan_pecok(const DataSize& size, const PecokOptions& options, const Context& context);

}  // namespace covey
