#pragma once

#include <covey/association/measure.hpp>
#include <covey/core/execution.hpp>
#include <covey/core/partition.hpp>
#include <covey/solvers/eigensolver.hpp>

#include <optional>
#include <vector>

namespace covey {

/// PECOK and the methods that its paper sets beside it. S is the covariance and G holds the noise variances.
enum class PecokMethod {
    pecok,   ///< the semidefinite relaxation of k-means on S - G
    csc,     ///< k-means on the leading eigenvectors of S - G
    sc,      ///< k-means on the leading eigenvectors of S
    kmeans,  ///< k-means on the columns of the data
    hc,      ///< complete linkage on the negative correlation
};

/// How the two neighbours are found from which a variable's noise variance is estimated.
enum class NoiseEstimate {
    exact,  ///< the paper's eq. 21
    cod,    ///< by the COD distance: an approximation that takes O(p^3) at worst
    none,   ///< no correction
};

enum class PecokSolver {
    automatic,  ///< k-means with a dual certificate, and ADMM if that proves nothing
    admm,       ///< ADMM in any case
};

enum class ClusterCountRule {
    hold_out,       ///< the paper's loss CV(G)
    trace_penalty,  ///< a price for each cluster in the semidefinite program
};

/// How the hold-out rule fits each candidate number of clusters. All begin with a quick k-means.
enum class CandidateFit {
    kmeans,  ///< the five best go on to k-means with all starts
    sdp,     ///< the five best go on to the semidefinite program
    paper,   ///< all go on to the semidefinite program
};

/// Where each start of `PecokMethod::kmeans` puts its first centres.
enum class KMeansSeeding {
    spread,  ///< far apart, by greedy k-means++
    random,  ///< on variables drawn at random, as R's `kmeans` does
};

struct PecokOptions {
    PecokMethod method = PecokMethod::pecok;
    Measure measure = Measure::pearson;
    /// Use correlations in place of covariances.
    bool standardise = false;
    NoiseEstimate noise = NoiseEstimate::exact;

    /// If unset, `rule` chooses among min_clusters, min_clusters + cluster_step, ... up to max_clusters.
    std::optional<Index> clusters;
    ClusterCountRule rule = ClusterCountRule::hold_out;
    Index min_clusters = 1;
    Index max_clusters = 40;
    Index cluster_step = 1;
    CandidateFit candidate_fit = CandidateFit::kmeans;
    Index splits = 3;
    SplitScheme split_scheme = SplitScheme::random;
    /// If set, the last so many rows are an independent second sample, which only chooses the number of clusters.
    std::optional<Index> holdout_rows;
    /// The price of a cluster; setting it selects that rule. By default max G (2 sqrt(p/n) + p/n).
    std::optional<double> trace_penalty;

    PecokSolver solver = PecokSolver::automatic;
    Eigensolver eigensolver = Eigensolver::automatic;
    /// Of k-means.
    Index starts = 20;
    /// On the relative duality gap.
    double tolerance = 1e-6;
    Index max_iterations = 5000;
    KMeansSeeding seeding = KMeansSeeding::spread;
};

/// How near a partition is to the optimum of the semidefinite program. With a trace penalty, both values include it.
struct Optimality {
    /// <S - G, B> for the partition's partnership matrix B.
    double objective = 0;
    /// No feasible point of the program, and so no partition, exceeds it. Valid also without convergence.
    double sdp_bound = 0;
    /// The two agree to 1e-10, relatively: the partition solves the program.
    bool certified = false;
    /// The bound is the program's optimum, to the tolerance.
    bool converged = false;
    /// Of ADMM; 0 if the certificate sufficed.
    Index iterations = 0;
    /// The back end that was used; never `automatic`.
    Eigensolver eigensolver = Eigensolver::lapack;
};

/// The candidate numbers of clusters, and what the rule minimised: the mean hold-out loss, or the penalty less the
/// k-means objective.
struct ClusterCountCurve {
    std::vector<Index> cluster_counts;
    std::vector<double> losses;
};

struct PecokResult {
    Partition partition;
    /// The diagonal of G; empty for the methods that make no correction.
    Vector noise_variances;
    /// Only for `PecokMethod::pecok`.
    std::optional<Optimality> optimality;
    /// Empty if the number of clusters was given.
    ClusterCountCurve curve;
    /// The price of a cluster, if that rule was used.
    std::optional<double> trace_penalty;
};

/// Clusters the columns of `data` (samples x variables) by penalised convex k-means. The exact noise variances need 4
/// variables. Holds p x p matrices, and costs a few eigendecompositions of order p when the clusters are distinct.
PecokResult pecok(const MatrixView& data, const PecokOptions& options = {}, const Execution& execution = {});

}  // namespace covey
