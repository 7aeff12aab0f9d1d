#pragma once

#include "analysis/analysis.hpp"

#include <covey/methods/pecok.hpp>

namespace covey {

/// Binds the options that only PECOK and its paper's other methods have.
void declare_pecok_options(OptionSet& options, PecokOptions& pecok, const std::optional<Index>& clusters);

/// The headline, and the entries of the summary and the arrays that only these methods have.
Findings pecok_findings(const PecokResult& result, const PecokOptions& options);

}  // namespace covey
