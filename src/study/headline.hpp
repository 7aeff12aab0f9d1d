#pragma once

#include "study/outcomes.hpp"

namespace covey {

/// A sentence on how well the methods recovered the clusters, by the adjusted Rand index, which every subcommand
/// scores. Methods are ranked only on the scenarios that they all met.
std::string study_headline(const StudyDesign& design, const StudyOutcomes& outcomes);

}  // namespace covey
