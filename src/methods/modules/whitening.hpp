#pragma once

#include "parallel/context.hpp"

namespace covey {

/// Variables as unit vectors in a space where broad programs count no more than narrow ones.
struct Whitened {
    /// One column for each variable.
    Matrix directions;
    /// The number of equal dimensions in which random directions would have cosines of the same spread.
    double dimensions = 0;
};

/// With (l, v) the eigenpairs of the correlations of the columns of `centred`, a variable's entries in the v are
/// weighted by sqrt(w), for w = l / (l + mean l). Then dimensions = (sum w)^2 / sum w^2. O(n p min(n, p)).
Whitened whiten(Matrix centred, const Context& context);

}  // namespace covey
