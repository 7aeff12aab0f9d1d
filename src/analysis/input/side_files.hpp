// The small files that options of preparation name. The coordinator reads them; all calls are collective.
#pragma once

#include "prepare/variables.hpp"

namespace covey {

NameChoice read_name_choice(const PreparationOptions& options, const Context& context);

/// Adds to the annotations the columns of --covariates that --regress-out names, in the order of the `chosen`
/// among the file's `samples`.
void add_covariates(const PreparationOptions& options, const std::vector<Index>& chosen, Index samples,
                    Description& description, const Context& context);

}  // namespace covey
