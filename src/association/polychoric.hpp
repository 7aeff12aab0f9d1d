#pragma once

#include "association/sample.hpp"

namespace covey {

/// The correlations of the normal variables behind ratings, pair by pair: thresholds from the margins, then maximum
/// likelihood (Olsson, 1979). An empty cell of a 2 x 2 table counts as half a sample. A pair in which a variable has
/// over 20 values gets the correlation of its normal scores, corrected for their coarseness. O(n p^2). Collective
/// only if the sample is shared out.
Matrix polychoric_correlations(const Sample& sample, int threads);

/// Throws `InputError` unless there are more samples than variables.
void require_samples_for_polychoric(const Sample& sample);

/// Unit columns with these correlations, or the nearest that have no negative eigenvalue. They are the mixture of the
/// sample's normal scores that stays closest to them, so that halves of the rows differ as halves of the data do.
/// The sample must pass the check above.
Columns with_correlations(const Sample& sample, const Matrix& correlations, int threads);

}  // namespace covey
