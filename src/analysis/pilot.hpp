// The time of a run, from timing the same analysis on random parts of the variables.
#pragma once

#include "core/plan.hpp"
#include "parallel/context.hpp"
#include "result/findings.hpp"

namespace covey {

struct Timed {
    Index variables = 0;
    double seconds = 0;
};

/// A stage's time on more variables, by the sum of two neighbouring whole powers that passes through both timings.
double extrapolated(Timed smaller, Timed larger, Index variables, int highest_power);

struct Pilot {
    /// The variables of the largest part, and of the run that it stands for.
    Index variables = 0;
    Index all_variables = 0;
    /// What the whole run would take on these ranks, in work that they divide and in the rest.
    double divided_seconds = 0;
    double serial_seconds = 0;
    /// Of reading the data, or this share of their variables.
    double reading_seconds = 0;
    double share_read = 0;
    std::string method;
    bool saves_matrices = false;
    /// Why no part could be analysed.
    std::string failure;
};

/// Analyses about so many variables in the context, and calls `start` with their number once they are at hand.
using PartRunner = std::function<Findings(Index count, const Context&, const std::function<void(Index)>& start)>;

/// How many variables to read for a pilot.
Index most_piloted(const DataSize& size, const Plan& plan, const Context& context);

/// Doubles the part, up to `held` variables, until it takes a fortieth of the estimate, between 1 and 15 seconds. Only
/// the coordinator's times count. Throws `InputError` if the largest part is refused.
Pilot run_pilot(const PartRunner& run_part, Index held, Index all_variables, const Plan& plan, const Context& context);

}  // namespace covey
