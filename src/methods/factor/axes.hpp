// Under the factor model the members of a cluster lie on one line through the origin in the space of the leading
// eigenvectors. These functions find the lines.
#pragma once

#include "solvers/gram_spectrum.hpp"

#include <covey/solvers/tree.hpp>

namespace covey {

/// The eigenpairs that an embedding for so many clusters takes.
Index eigenpairs_for(Index clusters);

/// Variables as points in the space of the leading eigenvectors.
class Embedding {
public:
    /// All variables, for up to `most_clusters` clusters. Their coordinates are worked out as they are read.
    Embedding(const GramSpectrum& spectrum, Index most_clusters);
    /// Holds the coordinates of these variables, on every rank.
    Embedding(const GramSpectrum& spectrum, const std::vector<Index>& variables, Index most_clusters,
              const Context& context);
    explicit Embedding(const Record& saved);

    /// In single precision, which is ample for the fits of half-samples.
    [[nodiscard]] Record to_record() const;

    /// Unit columns in d = 1.3 * clusters dimensions. Eigenvector k has weight sqrt(1 - w[d] / w[k]): a dominant common
    /// factor counts no more than any other clear one, and those near the cut fade out. Very many are not stored.
    [[nodiscard]] Columns directions(Index clusters, const Context& context) const;

private:
    [[nodiscard]] Index dimensions_for(Index clusters) const;

    Vector eigenvalues_;
    Columns coordinates_;
};

/// Up to `count` variables, ascending, drawn with probability proportional to leverage on the first `dimensions`
/// eigenvectors. Each cluster has about the same leverage in all, so small ones are not missed.
std::vector<Index> draw_landmarks(const GramSpectrum& spectrum, Index count, Index dimensions, const Context& context);

/// Directions assigned to axes. Unlike a `Partition`'s, the labels are in no particular order.
struct AxisFit {
    std::vector<Index> labels;
    /// Of each direction with its axis.
    Vector cosines;
    /// The directions that moved in the last round, if the rounds ran out.
    Index unsettled = 0;

    /// -1 for a direction that runs against its axis, unless `signs_apart`.
    [[nodiscard]] std::vector<Index> signs(bool signs_apart) const;
};

/// Average linkage on 1 - |cosine|, or 1 - cosine if `signs_apart`. O(d m^2) for m directions. Of thousands, only the
/// close pairs count, and the ranks share the search for them.
Tree direction_tree(const Matrix& directions, bool signs_apart, const Context& context);

/// The principal axes of so many clusters of the tree of a few directions. Serial.
Matrix first_axes(const Matrix& seeds, Index clusters, bool signs_apart);

/// Alternates between moving every direction to its nearest axis and fitting each cluster's axis. No cluster ends up
/// empty.
AxisFit fit_axes(const Columns& directions, Matrix axes, bool signs_apart, const Context& context);

/// The directions in the clusters of a partition, with their cosines to its principal axes; 0 for those in none.
AxisFit axes_of(const Columns& directions, const Partition& partition, bool signs_apart);

/// How well directions keep to their clusters. A direction's own axis is that of the other members; a lone one has a
/// cosine of 0 with it.
struct AxisSeparation {
    /// The mean squared cosine with the own axis.
    double cohesion = 0;
    /// The mean of that cosine less the largest with another axis.
    double margin = 0;
};

/// Serial; O(d m K) for m directions.
AxisSeparation separation_of(const Columns& directions, const AxisFit& fit, bool signs_apart);

}  // namespace covey
