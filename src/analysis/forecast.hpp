#pragma once

#include "analysis/analysis.hpp"
#include "analysis/pilot.hpp"

namespace covey {

/// What `--dry-run` prints: the path, memory per rank, time, useful ranks and an sbatch request. Collective.
std::string describe_forecast(const Analysis& analysis, DataSize size, const Pilot& pilot, const Context& context);

/// Throws `OutOfMemory`, with the memory or the ranks that would do, if the run cannot fit. Collective.
void refuse_if_too_large(const Analysis& analysis, const DataSize& size, const Context& context);

}  // namespace covey
