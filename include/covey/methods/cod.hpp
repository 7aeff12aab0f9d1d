#pragma once

#include <covey/association/measure.hpp>
#include <covey/core/execution.hpp>
#include <covey/core/partition.hpp>
#include <covey/solvers/tree.hpp>

#include <optional>
#include <vector>

namespace covey {

/// The distance of variables a and b, as a maximum over all other variables c.
enum class CodDistance {
    scaled,       ///< |cor(X_a - X_b, X_c)|: COD
    correlation,  ///< |R_ac - R_bc|: CORD
    fisher,       ///< |atanh R_ac - atanh R_bc|
    covariance,   ///< |S_ac - S_bc|
};

/// How distances at or under the threshold become clusters.
enum class CodRule {
    either,      ///< the papers' "or": near either member of the closest remaining pair
    both,        ///< the papers' "and": near both
    components,  ///< connected components
    single,      ///< the three linkages, which also give a tree
    average,
    complete,
};

/// The hold-out loss that chooses the threshold.
enum class CodLoss {
    frobenius,  ///< block averages of one half against the other half
    cod,        ///< the COD paper's, on two parts
    cord,       ///< the CORD paper's, on three parts
};

/// How distances are computed. The clusters are the same either way.
enum class CodPath {
    automatic,
    all_pairs,  ///< holds p x p matrices, and gives the whole tree
    pruned,     ///< holds only the close pairs, and recomputes rows of the covariance from the data
    streamed,   ///< compares all pairs a tile at a time and keeps them on disk, in TMPDIR or else /var/tmp
};

struct CodOptions {
    CodDistance distance = CodDistance::scaled;
    Measure measure = Measure::pearson;
    /// By default "or" with a given threshold, as in the papers, and otherwise average linkage.
    std::optional<CodRule> rule;
    /// Give at most one of these two. With neither, the threshold is chosen by hold-out.
    std::optional<double> threshold;
    std::optional<Index> clusters;
    CodLoss loss = CodLoss::frobenius;
    /// By default 3, and 2 above 2,000 variables, where the loss averages over so many pairs that it hardly varies.
    std::optional<Index> splits;
    SplitScheme split_scheme = SplitScheme::random;
    /// If set, the last so many rows are an independent second sample, which only chooses or judges the threshold.
    std::optional<Index> holdout_rows;
    CodPath path = CodPath::automatic;
};

/// The hold-out loss over the candidate thresholds, averaged over the splits.
struct ThresholdCurve {
    /// On the scale of the final fit.
    std::vector<double> thresholds;
    std::vector<double> losses;
    std::vector<double> cluster_counts;
};

struct CodResult {
    Partition partition;
    CodRule rule = CodRule::average;
    /// The path taken; never `automatic`.
    CodPath path = CodPath::all_pairs;
    /// The threshold used; with `clusters` given, the height of the last merge.
    double threshold = 0;
    /// For the linkage rules. The pruned path gives the merges up to the threshold.
    std::optional<Tree> tree;
    /// Empty unless the threshold was chosen by hold-out.
    ThresholdCurve curve;
    /// K x K block averages off the diagonal, of covariances (`scaled`, `covariance`) or of correlations. A cluster of
    /// one gets its variance. Empty above 2,000 clusters.
    Matrix latent_covariance;
    /// Each variable's variance less its cluster's.
    Vector noise_variances;
    /// The loss of a given `threshold` on the `holdout_rows`, if there are both.
    std::optional<double> holdout_loss;
};

/// Clusters the columns of `data` (samples x variables) by their covariance differences. Needs 3 variables. Costs
/// O(np^2 + p^3) as printed, and little more than O(np^2) when clusters are small and distinct.
CodResult cod(const MatrixView& data, const CodOptions& options = {}, const Execution& execution = {});

}  // namespace covey
