#pragma once

#include "analysis/analysis.hpp"
#include "cli/run_options.hpp"

namespace covey {

/// Writes the findings' files, run.ini, result.h5, report.html if asked for, and summary.json into the output folder,
/// and prints the headline. The summary gains the console's warnings, notes and times. Collective.
void publish(Findings findings, const RunOptions& options, bool with_report, const Invocation& invocation,
             const Context& context, const Console& console);

}  // namespace covey
