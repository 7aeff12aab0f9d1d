#pragma once

#include "analysis/analysis.hpp"

namespace covey {

/// What `--dry-run` prints: the path, memory per rank, time and an sbatch request. Collective.
std::string describe_forecast(const Analysis& analysis, const DataSize& size, const Context& context);

/// Throws `OutOfMemory`, with the memory that would do, if the run cannot fit; says so if it will take long.
/// Collective.
void check_forecast(const Analysis& analysis, const DataSize& size, const Context& context);

}  // namespace covey
