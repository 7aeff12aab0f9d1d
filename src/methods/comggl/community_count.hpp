// The number of communities of a graph: from the negative eigenvalues of its Bethe Hessian (r^2 - 1) I - r A + D,
// and from how briefly a partition describes it.
#pragma once

#include "solvers/symmetric_space.hpp"

namespace covey {

/// Le and Levina's estimate, with r^2 the mean degree; at least 1. `adjacency` is a matrix of the space, of zeros and
/// ones. Collective over the space.
Index bethe_hessian_count(const SymmetricSpace& space, const Matrix& adjacency);

/// The estimate for a fitted graph, whose weak edges are mostly noise and hide its communities: the largest count over
/// the graphs that keep each variable's 2, 3, 4, 6, 8, ... strongest edges. Ranks and threads share the graphs, at
/// O(p^3) each. Collective.
Index count_by_spectrum(const Matrix& strengths, const Context& context);

/// `first_count`, or the count of a partition that describes the whole graph clearly more briefly. Many small
/// communities can stand out together although their eigenvalues lie within the noise, and the strongest edges alone
/// can cut one community into several. O(p^3). Collective.
Index count_by_evidence(const Matrix& strengths, Index first_count, const Context& context);

}  // namespace covey
