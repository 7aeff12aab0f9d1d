#pragma once

#include <covey/core/execution.hpp>
#include <covey/core/partition.hpp>

#include <limits>

namespace covey {

class SymmetricSpace;

struct KMeansOptions {
    Index starts = 10;
    std::uint64_t seed = default_seed;
    /// Starts are numbered from here, so that one search can be cut into tasks.
    Index first_start = 0;
};

/// A partition and its k-means objective, the sum over clusters of (sum of G_ab inside the cluster) / size, for the
/// inner products G. Larger is better: it is the trace of G less the within-cluster sum of squares.
struct KMeansResult {
    Partition partition;
    double objective = -std::numeric_limits<double>::infinity();

    /// Takes the other result if it is better by more than rounding, so that the earlier one wins a tie.
    void keep_better(KMeansResult other);
};

/// k-means of the N columns of a d x N matrix into exactly k non-empty clusters, 1 <= k <= N: the best of several
/// greedy k-means++ starts, each improved by Hartigan's moves. The objective is that of the centred points.
/// O(N k d) a sweep. Serial.
KMeansResult kmeans(const MatrixView& points, Index k, const KMeansOptions& options = {});

/// The same from the N x N inner products, which may be indefinite. O(N^2) a start and O(N) a move. Serial.
KMeansResult kernel_kmeans(const Matrix& gram, Index k, const KMeansOptions& options = {});

/// The same for the inner products Z'Z - diag(offsets), which are never formed, from the d x N matrix Z. O(N k d) a
/// sweep. Serial.
KMeansResult kernel_kmeans(const Matrix& root, const Vector& offsets, Index k, const KMeansOptions& options);

/// Moves single items until no move raises the objective; the number of clusters stays. Collective over the space.
KMeansResult polish_partition(const SymmetricSpace& space, const Matrix& gram, const Partition& partition);

}  // namespace covey
