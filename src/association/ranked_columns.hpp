#pragma once

#include "parallel/columns/columns.hpp"

#include <covey/association/measure.hpp>

namespace covey {

/// The `rank_scores` of each column's values. Dense columns keep only their ranks, mostly in two bytes a cell. Sparse
/// ones stay sparse, since all their zeros share one score. Collective if the columns are shared out.
Columns ranked_columns(const Columns& columns, Measure measure, int threads);

}  // namespace covey
