// From the numbers as they were measured to numbers whose covariances mean something. Each step works in place on
// samples x held variables, and leaves missing cells missing. All are collective.
#pragma once

#include "prepare/counts.hpp"
#include "prepare/raw_columns.hpp"

namespace covey {

/// Replaces each sample by its change from the one before, in logs if `relative`, and drops the first. Samples that
/// are named by dates are put in their order first. Covariates among the variables change too: an index is a price.
void take_changes(RawColumns& values, bool relative, const Variables& variables, Description& description,
                  const Context& context);

/// Centred log ratios among the variables in use. A zero counts as half of its sample's smallest value. Returns the
/// variables that took part: those that occur, unless it `keeps_unseen`.
std::vector<Index> take_log_ratios(RawColumns& values, const Variables& variables, bool keeps_unseen,
                                   const std::string& file_name, const Context& context);

/// Applies `normalised_count` to the variables in use, and drops the samples without any count.
void normalise_counts(RawColumns& values, const Depths& depths, const Variables& variables, Description& description,
                      const Context& context);

}  // namespace covey
