#pragma once

#include "study/outcomes.hpp"

namespace covey {

/// Throws `InputError`, with the line in the study file, for a wrong subcommand or option of any method. Returns the
/// revision of the methods.
Index check_study_methods(const StudyDesign& design);

struct DrawPlan {
    /// With the data.
    double bytes = 0;
    /// Only its order of magnitude: each method's power of p, and n p or n p^2 for reading the data or their pairs.
    double work = 0;
};

/// What all methods need for one draw of the scenario. Not collective.
DrawPlan plan_draw(const Scenario& scenario, const Context& context);

/// Draws the data and runs and scores each method, all with the draw's own seed. A failure becomes the outcome's
/// error, but an interruption and a lack of memory are thrown. Collective; the coordinator's outcomes hold the
/// warnings.
std::vector<RunOutcome> run_draw(const StudyDesign& design, Index draw, Context context);

}  // namespace covey
