#pragma once

#include "analysis/analysis.hpp"
#include "core/progress.hpp"

namespace covey {

/// Gives so many of the variables, drawn at random. Collective.
using VariableSampler = std::function<Sample(Index count)>;

/// What `--dry-run` prints: the path, memory per rank, time and an sbatch request. For a run that is not over in
/// moments, it looks at some of the variables first. Collective.
std::string describe_forecast(const Analysis& analysis, DataSize size, const VariableSampler& sampler,
                              const Context& context);

/// Throws `OutOfMemory`, with the memory that would do, if the run cannot fit. Collective.
void refuse_if_too_large(const Analysis& analysis, DataSize size, const Context& context);

/// What should stand in for the context's progress, so that `say` hears of the time left; null for a short run.
/// Collective.
std::unique_ptr<Progress> make_countdown(const Analysis& analysis, const DataSize& size,
                                         std::function<void(const std::string&)> say, const Context& context);

}  // namespace covey
