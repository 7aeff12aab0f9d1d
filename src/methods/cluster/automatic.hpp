#pragma once

#include "association/sample.hpp"
#include "methods/cluster/model_fit.hpp"

#include <covey/core/partition.hpp>
#include <covey/methods/automatic.hpp>

namespace covey {

/// As the public call.
AutomaticResult automatic_clustering(const Sample& sample, const AutomaticOptions& options, const Context& context);

/// `check_equal_loadings` on the matrix that a method worked on: the measure's, in correlations if `standardised`.
ModelFit check_fit_of(const Sample& sample, Measure measure, bool standardised, const Partition& partition,
                      const Context& context);

/// The same for COD with these options.
ModelFit check_fit_of(const Sample& sample, const CodOptions& options, const Partition& partition,
                      const Context& context);

}  // namespace covey
