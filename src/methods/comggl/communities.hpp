// Communities of a weighted graph by modularity. Weights are symmetric and non-negative, with a zero diagonal.
#pragma once

#include <covey/core/partition.hpp>

#include <cstdint>

namespace covey {

/// The sum over a != b in one community of (weights_ab - d_a d_b / sum of d): the weight that communities hold beyond
/// what the degrees d would put there by chance.
double excess_weight(const Matrix& weights, const Vector& degrees, const Partition& communities);

/// Newman's modularity; 0 for a graph without edges.
double modularity(const Matrix& weights, const Partition& communities);

/// Whether the last member of a community may leave it.
enum class Emptying { forbidden, allowed };

/// Moves single variables while that raises `excess_weight`. O(p^2), and O(p) a move.
Partition raise_excess_weight(const Matrix& weights, const Vector& degrees, const Partition& start,
                              Emptying emptying = Emptying::forbidden);

/// The connected components.
Partition graph_components(const Matrix& weights);

/// The fit of a degree-corrected model with one rate of weight inside communities and another between them.
struct PlantedRates {
    /// The share of the weight that lies inside communities, and the share that the degrees alone would put there.
    double inside = 0;
    double by_chance = 0;

    [[nodiscard]] bool shows_communities() const { return inside > by_chance && by_chance > 0 && by_chance < 1; }
    /// The rates, as multiples of chance.
    [[nodiscard]] double within() const { return inside / by_chance; }
    [[nodiscard]] double between() const { return (1 - inside) / (1 - by_chance); }
    /// The log-likelihood ratio against one rate, for each unit of weight; 0 unless it shows communities.
    [[nodiscard]] double divergence() const;
};

/// A graph with the leading eigenvectors of D^(-1/2) A D^(-1/2), for up to `most` communities. Cubic in the size of
/// each connected component. Serial.
class SpectralCommunities {
public:
    /// Some weight must be positive.
    SpectralCommunities(Matrix weights, Index most);

    /// One numbered start of k-means on the directions of the variables.
    [[nodiscard]] Partition rough_partition(Index count, std::uint64_t seed, Index start) const;

    /// Single moves that raise modularity, and may empty spare communities.
    [[nodiscard]] Partition by_modularity(const Partition& start) const;

    /// Single moves that raise `PlantedRates::divergence`. For fixed rates that is modularity at another resolution
    /// (Newman, 2016), which does not favour joining small communities.
    [[nodiscard]] Partition by_likelihood(Partition start) const;

    [[nodiscard]] PlantedRates rates(const Partition& communities) const;

    /// False if some connected component has none of the eigenvectors, so that its variables have no direction.
    [[nodiscard]] bool places_all() const { return coordinates_.colwise().squaredNorm().minCoeff() > 0; }

    [[nodiscard]] const Matrix& weights() const { return weights_; }
    [[nodiscard]] const Vector& degrees() const { return degrees_; }

private:
    Matrix weights_;
    Vector degrees_;
    Matrix coordinates_;
};

/// How much an edge of each sign says about communities, from 0 to 1. Reversed questionnaire items put both signs
/// inside a community, whereas negative edges between brain regions mostly join different networks.
struct SignWeights {
    double positive = 1;
    double negative = 1;
};

/// What the pilot graph says of the communities.
struct CommunityOutline {
    Index count = 1;
    SignWeights signs;
};

/// The absolute partial correlations, scaled so that their roots carry the weights of their signs.
Matrix weighted_strengths(const Matrix& precision, SignWeights signs);

/// Alternates between up to `count` communities and the weights that they give the signs. A sign is measured by the log
/// of how much denser its edges are inside communities than between, and is discounted once that is under half of the
/// other's. O(p^3), or O(p^2) if all edges have one sign. Serial.
SignWeights learn_sign_weights(const Matrix& precision, Index count, std::uint64_t seed);

/// Exactly `count` communities of a fitted graph: spectral clustering, then `by_likelihood`. The correlations only
/// place the variables that edges do not. O(p^3). Serial.
Partition find_communities(const Matrix& strengths, const Matrix& correlation, Index count, std::uint64_t seed);

}  // namespace covey
