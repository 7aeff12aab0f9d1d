#pragma once

#include "analysis/input/load_input.hpp"

namespace covey {

/// Checks and prepares the data that a library caller gave to every rank, as `load_input` does a file's. Collective.
Input prepare_caller_data(Dataset data, InputOptions options, const Context& context, bool keep_grid);

}  // namespace covey
