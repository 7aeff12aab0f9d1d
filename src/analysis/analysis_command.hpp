#pragma once

#include "analysis/analysis.hpp"
#include "analysis/command.hpp"

namespace covey {

/// The subcommand that reads and prepares data, runs the analysis on them and publishes the result.
std::unique_ptr<Command> make_analysis_command(std::unique_ptr<Analysis> analysis);

}  // namespace covey
