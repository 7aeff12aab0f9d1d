#pragma once

#include "association/association.hpp"
#include "solvers/kmeans.hpp"

#include <covey/methods/pecok.hpp>
#include <covey/solvers/tree.hpp>

#include <functional>

namespace covey {

/// What a method computes once from a covariance, after which a partition into any number of clusters is quick. For
/// PECOK these are the k-means partitions of S - G, from which the semidefinite program starts.
class QuickFits {
public:
    /// Collective. Every rank holds one p x p matrix.
    QuickFits(const Association& association, const PecokOptions& options, Index most_clusters, const Context& context);

    /// For PECOK alone, without a p x p matrix, and slower for each fit. The association must have a Gram root.
    /// Collective.
    QuickFits(const Association& association, NoiseEstimate noise, const Context& context);

    /// Serial.
    [[nodiscard]] KMeansResult fit(Index clusters, const KMeansOptions& options) const;

    /// The best of `starts` starts, which are shared among ranks and threads. Collective.
    [[nodiscard]] Partition best_fit(Index clusters, Index starts, const Context& context) const;

    /// Empty for the methods that make no correction.
    [[nodiscard]] const Vector& noise_variances() const { return noise_variances_; }

    /// S - G, for PECOK, if it is held whole.
    [[nodiscard]] const Matrix& corrected_covariance() const { return matrix_; }
    /// S - G as a matrix of the space.
    [[nodiscard]] Matrix release_corrected_covariance(const SymmetricSpace& space) &&;

private:
    PecokMethod method_;
    KMeansSeeding seeding_ = KMeansSeeding::spread;
    Vector noise_variances_;
    /// The inner products for k-means, or the leading eigenvectors as rows.
    Matrix matrix_;
    /// Stands in for `matrix_` if that is not formed.
    std::optional<Matrix> root_;
    Tree tree_;
};

/// `share_tasks` for tasks that each make a partition.
std::vector<KMeansResult> share_fits(const Context& context, const std::string& stage, Index count,
                                     const std::function<KMeansResult(Index)>& fit);

/// The matrix that the options make the methods work on.
std::unique_ptr<Association> pecok_association(const Sample& sample, const PecokOptions& options,
                                               const Context& context);

}  // namespace covey
