#pragma once

#include "methods/modules/close_pairs.hpp"

namespace covey {

struct LinkedGroups {
    /// For each variable, the first member of its group.
    std::vector<Index> leaders;
    /// -1 for a variable that runs against that one.
    std::vector<Index> signs;
};

/// Average linkage on the cosines of the directions, reversed as need be unless `signs_apart`, down to `cut`. Only
/// groups that share one of the `pairs` are compared.
///
/// Merges above a cosine stay inside the components of the pairs above it. So the pairs are cut into small components,
/// each of which one task links as far down as is safe. The groups then take the place of the variables, and the
/// components may be twice as large, until no pair is left. Throws `OutOfMemory` if a component does not fit.
LinkedGroups link_directions(const RoundedShares& directions, std::vector<ClosePair> pairs, double cut,
                             bool signs_apart, const Context& context);

}  // namespace covey
