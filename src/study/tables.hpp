#pragma once

#include "study/outcomes.hpp"

namespace covey {

/// A study's outcomes as tables. Apart from the columns of seconds, which come last, they depend on the design alone.
struct StudyTables {
    /// One row for each run of a method on a draw.
    Record replicates;
    /// One row for each method in each scenario, with the mean and standard error of each score.
    Record summary;
    /// The columns that describe a scenario.
    std::vector<std::string> settings;
    /// Those of them that vary, the one with most values first.
    std::vector<std::string> axes;
    std::vector<std::string> scores;
};

StudyTables tabulate_study(const StudyDesign& design, const StudyOutcomes& outcomes);

}  // namespace covey
