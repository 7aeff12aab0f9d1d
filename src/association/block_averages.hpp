#pragma once

#include "association/association.hpp"

namespace covey {

/// The sum of S_aa over each cluster.
Vector cluster_traces(const Vector& diagonal, const Partition& partition);

/// The K x K sums of S_ab over a != b in each pair of clusters. O(mp + mK^2) with a root, else O(p^2).
Matrix block_sums(const Association& association, const Partition& partition, const Context& context = {});

/// The K x K means of S_ab over a != b; a cluster of one has its S_aa on the diagonal.
Matrix block_averages(const Association& association, const Partition& partition, const Context& context = {});

/// The diagonal of `block_averages` alone, in O(p) memory.
Vector within_averages(const Association& association, const Partition& partition, const Context& context = {});

}  // namespace covey
