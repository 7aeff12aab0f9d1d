#pragma once

#include "association/association.hpp"
#include "core/plan.hpp"

#include <covey/methods/cod.hpp>

namespace covey {

/// Whether the automatic path may fall back on streaming, which takes hours with many variables.
enum class Streaming { allowed, barred };

/// COD or CORD on a sample. Collective; all ranks get the result.
CodResult cod(const Sample& sample, const CodOptions& options, const Context& context,
              Streaming streaming = Streaming::allowed);

/// The same on a given matrix, in the units of `options.distance`. Needs `options.threshold` or `options.clusters`, and
/// leaves the latent covariance and noise variances empty.
CodResult cod(const Association& association, const CodOptions& options, const Context& context);

/// Throws `InputError` for options that do not go together.
void check_cod_options(const CodOptions& options);

/// The path and memory that `cod` expects, if clusters have about 100 members. Not collective.
Plan plan_cod(const DataSize& size, const CodOptions& options, const Context& context,
              Streaming streaming = Streaming::allowed);

bool may_stream(CodPath wanted, Streaming streaming);

/// The rule that the options come to.
CodRule rule_of(const CodOptions& options);

}  // namespace covey
