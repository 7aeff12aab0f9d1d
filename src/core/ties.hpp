#pragma once

#include <cmath>

namespace covey {

/// Losses and objectives this close, relative to their size, differ by the order of summation alone. They count as a
/// tie, so that another BLAS or processor makes the same choice.
inline constexpr double tie_tolerance = 1e-12;

/// Whether `value` is above `other` by more than a tie.
inline bool clearly_above(double value, double other) { return value > other + tie_tolerance * std::abs(other); }

}  // namespace covey
