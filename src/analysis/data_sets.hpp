#pragma once

#include "analysis/input/load_input.hpp"

namespace covey {

/// Prepares each data set by itself: those in memory or else `options.data`, then the `files`. Keeps the variables that
/// all can use, gives them mean 0 and variance 1 in each, and stacks the samples. Collective.
Input load_data_sets(std::vector<Dataset> in_memory, const InputOptions& options, const std::vector<std::string>& files,
                     const Context& context);

}  // namespace covey
