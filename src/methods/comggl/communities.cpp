#include "methods/comggl/communities.hpp"

#include "core/ties.hpp"
#include "kernels/dense.hpp"
#include "solvers/kmeans.hpp"

#include <utility>

namespace covey {
namespace {

constexpr Index community_starts = 8;  // each is cheap beside the eigenvectors that they share
/// Squared correlations weigh this much beside edges: enough to place a variable without edges, and no more.
constexpr double correlation_share = 1e-4;

}  // namespace

double excess_weight(const Matrix& weights, const Vector& degrees, const Partition& communities) {
    const double total = degrees.sum();
    if (total == 0) return 0;
    double excess = degrees.squaredNorm() / total;
    for (const auto& members : communities.members()) {
        const double degree = degrees(members).sum();
        excess += weights(members, members).sum() - degree * degree / total;
    }
    return excess;
}

double modularity(const Matrix& weights, const Partition& communities) {
    const Vector degrees = weights.rowwise().sum();
    const double total = degrees.sum();
    if (total == 0) return 0;
    return (excess_weight(weights, degrees, communities) - degrees.squaredNorm() / total) / total;
}

Partition raise_excess_weight(const Matrix& weights, const Vector& degrees, const Partition& start, Emptying emptying) {
    const double total = degrees.sum();
    if (total == 0) return start;
    std::vector<Index> labels = start.labels();
    std::vector<Index> sizes = start.sizes();
    Matrix attraction = Matrix::Zero(weights.rows(), start.cluster_count());
    const auto excess_of = [&](Index a) {
        Vector column = weights.col(a) - degrees * (degrees[a] / total);
        column[a] = 0;
        return column;
    };
    for (Index a = 0; a < weights.cols(); ++a) attraction.col(labels[a]) += excess_of(a);
    const double smallest_gain = tie_tolerance * total;
    for (bool moved = true; moved;) {
        moved = false;
        for (Index a = 0; a < weights.cols(); ++a) {
            Index best = 0;
            const double gain = attraction.row(a).maxCoeff(&best) - attraction(a, labels[a]);
            if (gain <= smallest_gain || (sizes[labels[a]] == 1 && emptying == Emptying::forbidden)) continue;
            const Vector column = excess_of(a);
            attraction.col(labels[a]) -= column;
            attraction.col(best) += column;
            --sizes[labels[a]];
            ++sizes[best];
            labels[a] = best;
            moved = true;
        }
    }
    return Partition(std::move(labels));
}

SpectralCommunities::SpectralCommunities(Matrix weights, Index most)
    : weights_(std::move(weights)), degrees_(weights_.rowwise().sum()) {
    // The mean is added to the degrees, or the vectors would sit on a few weakly attached variables.
    const Vector scales = (degrees_.array() + degrees_.mean()).rsqrt();
    coordinates_ = largest_eigenpairs(scales.asDiagonal() * weights_ * scales.asDiagonal(), most).vectors.transpose();
}

Partition SpectralCommunities::from_start(Index count, Emptying emptying, std::uint64_t seed, Index start) const {
    constexpr double least_length = 1e-12;  // the direction of a shorter point is rounding error
    Matrix points = coordinates_.topRows(count);
    for (Index a = 0; a < points.cols(); ++a) {
        const double length = points.col(a).norm();
        if (length > least_length) points.col(a) /= length;
    }
    const Partition rough = kmeans(points, count, {.starts = 1, .seed = seed, .first_start = start}).partition;
    return raise_excess_weight(weights_, degrees_, rough, emptying);
}

Partition find_communities(const Matrix& strengths, const Matrix& correlation, Index count, std::uint64_t seed) {
    if (count == 1) return Partition(std::vector<Index>(strengths.cols(), 0));
    // Shrinkage spreads the strengths of equally strong edges; the root evens them out, yet still discounts false ones.
    Matrix weights = strengths.cwiseSqrt() + correlation_share * correlation.cwiseAbs2();
    weights.diagonal().setZero();
    if (weights.sum() == 0) weights.setOnes();
    const SpectralCommunities graph(std::move(weights), count);
    KMeansResult best;
    for (Index start = 0; start < community_starts; ++start) {
        const Partition found = graph.from_start(count, Emptying::forbidden, seed, start);
        best.keep_better({found, excess_weight(graph.weights(), graph.degrees(), found)});
    }
    return best.partition;
}

}  // namespace covey
