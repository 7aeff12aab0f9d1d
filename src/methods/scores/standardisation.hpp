// Putting new samples on the scale of those that were clustered.
#pragma once

#include "parallel/columns/passes.hpp"

#include <covey/association/measure.hpp>
#include <covey/core/types.hpp>

namespace covey {

/// For each variable, the map from a centred value x to (f(x) - centre) / scale, where f is x itself or, for any
/// measure but Pearson's, the score of its rank among the clustered samples.
struct Standardisation {
    Measure measure = Measure::pearson;
    Index samples = 0;
    Vector centres;
    Vector scales;
    /// For ranks, a column of order statistics for each variable: all of them, unless that would take much room.
    Matrix quantiles;
};

/// Gives the centred columns variance 1, in place, after ranking them if the measure asks; a constant one becomes 0.
/// Kendall's tau ranks as normal scores do. O(n p), or O(n p log n) with ranks.
Standardisation standardise_in_place(Matrix& centred, Measure measure, int threads);

/// The map that `standardise_in_place` would give. A pass; the other two are not collective.
Standardisation standardisation_of(const Columns& centred, Measure measure, const Context& context);

/// Maps new values as they are read. Between order statistics f is linear, and beyond them constant. Where only some
/// were kept, the new values' own ranks supply the detail between them, so that the clustered data map exactly as
/// before.
Columns standardised_as(Standardisation map, const Columns& values);

}  // namespace covey
