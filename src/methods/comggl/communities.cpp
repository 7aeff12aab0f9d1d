#include "methods/comggl/communities.hpp"

#include "core/large_matrix.hpp"
#include "core/ties.hpp"
#include "kernels/dense.hpp"
#include "solvers/disjoint_sets.hpp"
#include "solvers/kmeans.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace covey {
namespace {

constexpr Index community_starts = 8;  // each is cheap beside the eigenvectors that they share
/// Squared correlations weigh this much beside edges: enough to place a variable without edges, and no more.
constexpr double correlation_share = 1e-4;

Partition most_modular(const SpectralCommunities& graph, Index count, std::uint64_t seed) {
    KMeansResult best;
    for (Index start = 0; start < community_starts; ++start) {
        const Partition found = graph.by_modularity(graph.rough_partition(count, seed, start));
        best.keep_better({found, excess_weight(graph.weights(), graph.degrees(), found)});
    }
    return best.partition;
}

Partition likeliest(const SpectralCommunities& graph, Index count, std::uint64_t seed) {
    KMeansResult best;
    for (Index start = 0; start < community_starts; ++start) {
        const Partition found = graph.by_likelihood(graph.rough_partition(count, seed, start));
        best.keep_better({found, graph.rates(found).divergence()});
    }
    return best.partition;
}

/// The sum of d_a d_b over a != b.
double pair_products(const Vector& degrees) { return degrees.sum() * degrees.sum() - degrees.squaredNorm(); }

/// The log of the rate of `weights` inside communities over that between them, if positive. `chance` is the share
/// that would lie inside at equal rates. One edge spread by chance is added, which keeps the ratio finite.
double log_rate_ratio(const Matrix& weights, const Partition& communities, double chance) {
    const double total = weights.sum();
    const double one_edge = 2 * total / static_cast<double>((weights.array() > 0).count());
    double inside = 0;
    for (const auto& members : communities.members()) inside += weights(members, members).sum();
    return std::max(0.0, std::log((inside / chance + one_edge) / ((total - inside) / (1 - chance) + one_edge)));
}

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
    const auto add_excess = [&](Index a, Index community, double sign) {
        const double own = attraction(a, community);
        attraction.col(community) += sign * (weights.col(a) - degrees * (degrees[a] / total));
        attraction(a, community) = own;
    };
    for (Index a = 0; a < weights.cols(); ++a) add_excess(a, labels[a], 1);
    const double smallest_gain = tie_tolerance * total;
    for (bool moved = true; moved;) {
        moved = false;
        for (Index a = 0; a < weights.cols(); ++a) {
            Index best = 0;
            const double gain = attraction.row(a).maxCoeff(&best) - attraction(a, labels[a]);
            if (gain <= smallest_gain || (sizes[labels[a]] == 1 && emptying == Emptying::forbidden)) continue;
            add_excess(a, labels[a], -1);
            add_excess(a, best, 1);
            --sizes[labels[a]];
            ++sizes[best];
            labels[a] = best;
            moved = true;
        }
    }
    return Partition(std::move(labels));
}

Partition graph_components(const Matrix& weights) {
    DisjointSets sets(weights.cols());
    for (Index b = 0; b < weights.cols(); ++b) {
        for (Index a = 0; a < b; ++a) {
            if (weights(a, b) != 0) sets.join(a, b);
        }
    }
    std::vector<Index> labels = indices(weights.cols());
    for (Index& label : labels) label = sets.find(label);
    return Partition(std::move(labels));
}

SpectralCommunities::SpectralCommunities(Matrix weights, Index most)
    : weights_(std::move(weights)), degrees_(weights_.rowwise().sum()) {
    // The mean is added to the degrees, or the vectors would sit on a few weakly attached variables.
    const Vector scales = (degrees_.array() + degrees_.mean()).rsqrt();
    struct Direction {
        double value;
        const std::vector<Index>* members;
        Vector vector;
    };
    std::vector<Direction> directions;
    const auto components = graph_components(weights_).members();
    for (const auto& members : components) {
        const Vector part = scales(members);
        Matrix scaled = part.asDiagonal() * weights_(members, members) * part.asDiagonal();
        // Beyond a fifth of the eigenvectors, it is quicker to find them all.
        const Eigenpairs pairs = 5 * most > part.size() ? symmetric_eigenpairs(std::move(scaled))
                                                        : largest_eigenpairs(std::move(scaled), most);
        for (Index i = 0; i < std::min(most, part.size()); ++i)
            directions.push_back({pairs.values[i], &members, pairs.vectors.col(i)});
    }
    std::ranges::stable_sort(directions, std::greater(), &Direction::value);
    coordinates_.setZero(most, weights_.cols());
    for (Index i = 0; i < most; ++i) coordinates_(i, *directions[i].members) = directions[i].vector.transpose();
}

Partition SpectralCommunities::rough_partition(Index count, std::uint64_t seed, Index start) const {
    constexpr double least_length = 1e-12;  // the direction of a shorter point is rounding error
    Matrix points = coordinates_.topRows(count);
    for (Index a = 0; a < points.cols(); ++a) {
        const double length = points.col(a).norm();
        if (length > least_length) points.col(a) /= length;
    }
    return kmeans(points, count, {.starts = 1, .seed = seed, .first_start = start}).partition;
}

Partition SpectralCommunities::by_modularity(const Partition& start) const {
    return raise_excess_weight(weights_, degrees_, start, Emptying::allowed);
}

Partition SpectralCommunities::by_likelihood(Partition start) const {
    constexpr int most_rounds = 5;  // the rates hardly move after the first
    for (int round = 0; round < most_rounds; ++round) {
        const PlantedRates fit = rates(start);
        if (start.cluster_count() == 1 || fit.inside > 1 - tie_tolerance) break;
        const double resolution =
            fit.shows_communities() ? (fit.within() - fit.between()) / std::log(fit.within() / fit.between()) : 1;
        Partition moved = raise_excess_weight(weights_, resolution * degrees_, start);
        if (moved == start) break;
        start = std::move(moved);
    }
    return start;
}

PlantedRates SpectralCommunities::rates(const Partition& communities) const {
    PlantedRates fit;
    for (const auto& members : communities.members()) {
        fit.inside += weights_(members, members).sum();
        fit.by_chance += pair_products(degrees_(members));
    }
    return {fit.inside / degrees_.sum(), fit.by_chance / pair_products(degrees_)};
}

double PlantedRates::divergence() const {
    if (!shows_communities()) return 0;
    return inside * std::log(within()) + (inside < 1 ? (1 - inside) * std::log(between()) : 0);
}

Matrix weighted_strengths(const Matrix& precision, SignWeights signs) {
    // A negative entry of the precision matrix is a positive partial correlation.
    const Vector scales = precision.diagonal().cwiseSqrt().cwiseInverse();
    const double below_zero = -signs.positive * signs.positive;
    const double above_zero = signs.negative * signs.negative;
    Matrix strengths = large_matrix(precision.rows(), precision.cols());
    for (Index b = 0; b < precision.cols(); ++b) {
        const auto entries = precision.col(b).array() * (scales.array() * scales[b]);
        strengths.col(b) = (below_zero * entries).max(above_zero * entries).abs();
        strengths(b, b) = 0;
    }
    return strengths;
}

SignWeights learn_sign_weights(const Matrix& precision, Index count, std::uint64_t seed) {
    constexpr int rounds = 3;  // the weights hardly move after these
    SignWeights signs;
    const bool both_signs = precision.minCoeff() < 0 && (precision.array() > 0).count() > precision.cols();
    if (count == 1 || !both_signs) return signs;
    const Matrix positive = weighted_strengths(precision, {.positive = 1, .negative = 0}).cwiseSqrt();
    const Matrix negative = weighted_strengths(precision, {.positive = 0, .negative = 1}).cwiseSqrt();
    const Vector degrees = (positive + negative).rowwise().sum();

    for (int round = 0; round < rounds && signs.positive > 0 && signs.negative > 0; ++round) {
        const SpectralCommunities graph(signs.positive * positive + signs.negative * negative, count);
        const Partition communities = most_modular(graph, count, seed);
        double chance = 0;
        for (const auto& members : communities.members()) chance += pair_products(degrees(members));
        chance /= pair_products(degrees);
        if (chance < tie_tolerance || chance > 1 - tie_tolerance) break;
        const double for_positive = log_rate_ratio(positive, communities, chance);
        const double for_negative = log_rate_ratio(negative, communities, chance);
        const double half = std::max(for_positive, for_negative) / 2;
        if (std::min(for_positive, for_negative) >= half) return {};
        const auto weight = [&](double ratio) { return std::pow(std::min(ratio / half, 1.0), 2); };
        signs = {weight(for_positive), weight(for_negative)};
    }
    return signs;
}

Partition find_communities(const Matrix& strengths, const Matrix& correlation, Index count, std::uint64_t seed) {
    if (count == 1) return Partition(std::vector<Index>(strengths.cols(), 0));
    // Shrinkage spreads the strengths of equally strong edges; the root evens them out, yet still discounts false ones.
    Matrix weights = strengths.cwiseSqrt();
    if (weights.colwise().sum().minCoeff() > 0) {
        const SpectralCommunities graph(weights, count);
        if (graph.places_all()) return likeliest(graph, count, seed);
    }
    weights += correlation_share * correlation.cwiseAbs2();
    weights.diagonal().setZero();
    if (weights.sum() == 0) weights.setOnes();
    return likeliest(SpectralCommunities(std::move(weights), count), count, seed);
}

}  // namespace covey
