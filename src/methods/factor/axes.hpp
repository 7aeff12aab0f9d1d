// Under the factor model the members of a cluster lie on one line through the origin in the space of the leading
// eigenvectors. These functions find the lines.
#pragma once

#include "solvers/gram_spectrum.hpp"

#include <covey/solvers/tree.hpp>

namespace covey {

/// Variables as points in the space of the leading eigenvectors.
class Embedding {
public:
    /// Holds enough coordinates of these variables for up to `most_clusters` clusters.
    Embedding(const GramSpectrum& spectrum, const std::vector<Index>& variables, Index most_clusters,
              const Context& context);

    /// Unit columns in d = 1.3 * clusters dimensions. Eigenvector k has weight sqrt(1 - w[d] / w[k]): a dominant common
    /// factor counts no more than any other clear one, and those near the cut fade out.
    [[nodiscard]] Matrix directions(Index clusters) const;

    /// Up to `count` positions, ascending, drawn with probability proportional to leverage on the first `dimensions`
    /// eigenvectors. Each cluster has about the same leverage in all, so small ones are not missed.
    [[nodiscard]] std::vector<Index> landmarks(Index count, Index dimensions, std::uint64_t seed) const;

private:
    [[nodiscard]] Index dimensions_for(Index clusters) const;

    Vector eigenvalues_;
    Matrix coordinates_;
};

/// Directions assigned to axes. Unlike a `Partition`'s, the labels are in no particular order.
struct AxisFit {
    std::vector<Index> labels;
    /// Of each direction with its axis.
    Vector cosines;
};

/// Average linkage on 1 - |cosine|, or 1 - cosine if `signs_apart`. Serial; O(d m^2) for m directions.
Tree direction_tree(const Matrix& directions, bool signs_apart);

/// Cuts the tree of the `landmarks` among the directions into `clusters`, then alternates between fitting each
/// cluster's axis and moving every direction to its nearest axis. No cluster ends up empty.
AxisFit fit_axes(const Matrix& directions, const std::vector<Index>& landmarks, Index clusters, bool signs_apart,
                 const Context& context);

/// The directions in the clusters of a partition, with their cosines to its principal axes; 0 for those in none.
AxisFit axes_of(const Matrix& directions, const Partition& partition, bool signs_apart);

/// The mean squared cosine between a direction and the axis of the other members of its cluster; a lone member has 0.
double cohesion(const Matrix& directions, const AxisFit& fit);

}  // namespace covey
