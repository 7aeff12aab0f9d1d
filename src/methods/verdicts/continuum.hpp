// A chain, a ring or a smooth field gives tight and repeatable clusters, yet could as well be cut anywhere else.
// Nothing here is collective.
#pragma once

#include "methods/verdicts/judged_clusters.hpp"

namespace covey {

/// What a cluster's boundaries with its neighbours are like. One is *open* if it is no more of a break than a cut
/// through the middle of either cluster would be.
struct Boundaries {
    /// By how many standard errors, beyond what sorting the members gives by chance, the sides that face each other at
    /// its most open boundary are closer than those that face away; 0 if none is open.
    double openness = 0;
    /// With each variable tied to the few that it follows best: the ties that cross an open boundary each way, as a
    /// share of those that cross the middle of a cluster.
    double crossing_share = 0;
    /// Whether two are open, at opposite ends of the cluster.
    bool passes_through = false;
};

/// `panel` is the cluster's.
Boundaries boundaries_of(const JudgedClusters& clusters, Index cluster, const Matrix& panel, const Columns& at_hand);

/// Which clusters are cut from a continuum. Related traits have an open boundary here and there too, so the test is
/// made on each whole group of correlated clusters. Only the `candidates` count.
std::vector<bool> cut_from_continuum(const JudgedClusters& clusters, const std::vector<Boundaries>& boundaries,
                                     const std::vector<bool>& candidates);

}  // namespace covey
