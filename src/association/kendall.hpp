// sin(pi/2 * tau-b) of columns. An entry costs n^2 / 1000 vector operations on packed signs of sample pairs, where
// those fit in an eighth of the memory, and otherwise O(n log n) by counting inversions. Both count the same integers.
#pragma once

#include "association/association.hpp"
#include "core/plan.hpp"

namespace covey {

/// Computed once, by a sweep, unless the matrix would exceed an eighth of the memory. Collective.
std::unique_ptr<Association> kendall_association(const Columns& observations, const Context& context);

/// What a rank holds for that.
double kendall_bytes(const DataSize& size, const Context& context);

}  // namespace covey
