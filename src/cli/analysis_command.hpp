#pragma once

#include "analysis/analysis.hpp"
#include "cli/command.hpp"

namespace covey {

/// The subcommand that reads a file, runs the analysis on it and writes a result folder.
std::unique_ptr<Command> make_analysis_command(std::unique_ptr<Analysis> analysis);

}  // namespace covey
