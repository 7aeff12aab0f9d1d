#pragma once

#include "io/checkpoint_folder.hpp"
#include "study/outcomes.hpp"

namespace covey {

/// Runs those of the draws that the store does not hold yet, costly ones first, and returns all their outcomes on the
/// coordinator. Small draws go to single threads as they come free. Draws too large for a thread's share of the memory,
/// or too few and long to occupy all threads, go to groups of ranks, and save checkpoints of their own; `group_size`
/// sends all draws that way. Throws `Interrupted` after saving if asked to stop. `store` is the context's own.
/// Collective.
StudyOutcomes run_study(const StudyDesign& design, std::vector<Index> draws, std::optional<int> group_size,
                        CheckpointFolder& store, const Context& context);

}  // namespace covey
