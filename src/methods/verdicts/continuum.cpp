#include "methods/verdicts/continuum.hpp"

#include "methods/factor/null_model.hpp"
#include "methods/inference/distributions.hpp"
#include "solvers/disjoint_sets.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

namespace covey {
namespace {

/// How far the correlation of the facing halves must rise from that of the outer halves towards that of a cluster's own
/// two halves. It is 0 for separate factors, and 1 along a continuum.
constexpr double least_rise = 0.7;

/// Each variable is tied to this many, its most correlated, unless they have under this share of its highest
/// correlation. Beside a smaller cluster it is tied to only as many as a member of that has fellows.
constexpr Index tied_variables = 4;
constexpr double least_tie_share = 0.4;

/// Of a boundary that is open.
constexpr double least_crossing_share = 0.25;

/// Two boundaries are opposite if at most this share of the members face both or neither.
constexpr double most_shared_facing = 0.34;

/// What a group of clusters must show to be a continuum.
struct ContinuumSigns {
    /// Of its clusters, the shares that have an open boundary, and that it passes through.
    double open_share;
    double through_share;
    /// Small clusters leave their members' ties no choice but to cross.
    double mean_size;
    /// Medians over the clusters with an open boundary.
    double openness;
    double crossing_share;
};

/// One that is cut in a few large pieces may pass through none, and must then show the other signs plainly.
constexpr std::array<ContinuumSigns, 2> continuum_signs{{{0.7, 0.4, 4, 1.5, 0}, {1, 0, 10, 3, 0.6}}};

/// The correlations of the members of two clusters, each cluster halved by how closely they follow the other.
class FacingHalves {
public:
    /// The first `size` variables are one cluster.
    FacingHalves(Matrix correlations, Index size)
        : correlations_(std::move(correlations)),
          ties_(std::min({tied_variables, size - 1, count() - size - 1})),
          halves_(correlations_.cols()),
          weights_(Matrix::Zero(count(), 4)) {
        halve({0, size}, {size, count()}, own_near);
        halve({size, count()}, {0, size}, other_near);
    }

    /// As in `Boundaries`.
    [[nodiscard]] double openness(double samples) const {
        const Matrix c = weights_.transpose() * correlations_ * weights_;
        const double facing = c(own_near, other_near);
        const double outer = c(own_far, other_far);
        const double within = (c(own_near, own_far) + c(other_near, other_far)) / 2;
        if (facing - outer < least_rise * (within - outer)) return 0;
        const double variance =
            c(own_near, own_near) * c(other_near, other_near) + facing * facing +
            c(own_far, own_far) * c(other_far, other_far) + outer * outer -
            2 * (c(own_near, own_far) * c(other_near, other_far) + c(own_near, other_far) * c(own_far, other_near));
        // The upper half of m normal deviates has a mean of 0.8, which is 0.8 sqrt(m) standard errors.
        const double by_sorting = 0.8 * std::sqrt(static_cast<double>(count()));
        return variance > 0 ? std::max(0.0, (facing - outer) * std::sqrt(samples / variance) - by_sorting) : 0;
    }

    /// As in `Boundaries`. Clouds of variables that merely lean towards each other leave a gap, which few ties cross.
    [[nodiscard]] double crossing_share() const {
        Eigen::Matrix4d ties = Eigen::Matrix4d::Zero();
        for (Index a = 0; a < count(); ++a) {
            Vector sizes = correlations_.col(a).cwiseAbs();
            sizes[a] = 0;
            const double least = least_tie_share * sizes.maxCoeff();
            for (Index tie = 0; tie < ties_; ++tie) {
                const Index b = std::ranges::max_element(sizes) - sizes.begin();
                if (std::exchange(sizes[b], 0) <= least) break;
                const Index far_half = halves_[b] < other_near ? own_far : other_far;
                ++ties(halves_[a], correlations_(b, a) > 0 ? halves_[b] : far_half);
            }
        }
        // Ties that cross from anywhere or with either sign, as in a random graph, tell against a boundary that lies
        // somewhere.
        const double across = std::min(2 * ties(own_near, other_near) - ties.topRightCorner<2, 2>().sum(),
                                       2 * ties(other_near, own_near) - ties.bottomLeftCorner<2, 2>().sum());
        const double middle = (ties(own_near, own_far) + ties(own_far, own_near) + ties(other_near, other_far) +
                               ties(other_far, other_near)) /
                              4;
        return across / std::max(middle, 1.0);
    }

    [[nodiscard]] bool faces(Index member) const { return halves_[member] == own_near; }

private:
    static constexpr Index own_near = 0;
    static constexpr Index own_far = 1;
    static constexpr Index other_near = 2;
    static constexpr Index other_far = 3;

    [[nodiscard]] Index count() const { return correlations_.cols(); }

    /// Dividing by the loadings keeps a member from seeming near because it is strong.
    void halve(Range own, Range other, Index near) {
        constexpr double least_correlation = 1e-3;
        const auto sums_over = [&](Range set) -> Eigen::ArrayXd {
            return correlations_.block(own.begin, set.begin, own.size(), set.size()).rowwise().sum();
        };
        const Eigen::ArrayXd with_own =
            ((sums_over(own) - 1) / static_cast<double>(own.size() - 1)).max(least_correlation);
        const Eigen::ArrayXd nearness = sums_over(other) / with_own;
        std::vector<Index> order = indices(own.size());
        std::ranges::stable_sort(order, std::greater(), [&](Index i) { return nearness[i]; });
        const Index middle = own.size() / 2;
        for (const auto& [half, places] : {std::pair{near, Range{0, middle}}, {near + 1, Range{middle, own.size()}}}) {
            double loadings = 0;
            for (Index place = places.begin; place < places.end; ++place) {
                halves_[own.begin + order[place]] = half;
                weights_(own.begin + order[place], half) = 1;
                loadings += with_own[order[place]] / std::sqrt(with_own.mean());
            }
            weights_.col(half) /= loadings;
        }
    }

    Matrix correlations_;
    Index ties_;
    /// The half of each variable.
    std::vector<Index> halves_;
    /// A column for each half, which sums its members to a loading of 1.
    Matrix weights_;
};

bool is_continuum(const JudgedClusters& clusters, const std::vector<Index>& group,
                  const std::vector<Boundaries>& boundaries) {
    std::vector<Boundaries> open;
    double members = 0;
    for (const Index k : group) {
        if (boundaries[k].openness > 0) open.push_back(boundaries[k]);
        members += static_cast<double>(clusters[k].size());
    }
    if (open.empty()) return false;
    const auto median_of = [&](double Boundaries::*field) {
        std::ranges::sort(open, {}, field);
        return open[open.size() / 2].*field;
    };
    const auto count = static_cast<double>(group.size());
    const ContinuumSigns shown{static_cast<double>(open.size()) / count,
                               static_cast<double>(std::ranges::count_if(open, &Boundaries::passes_through)) / count,
                               members / count, median_of(&Boundaries::openness),
                               median_of(&Boundaries::crossing_share)};
    return std::ranges::any_of(continuum_signs, [&](const ContinuumSigns& least) {
        return shown.open_share >= least.open_share && shown.through_share >= least.through_share &&
               shown.mean_size >= least.mean_size && shown.openness >= least.openness &&
               shown.crossing_share >= least.crossing_share;
    });
}

}  // namespace

Boundaries boundaries_of(const JudgedClusters& clusters, Index cluster, const Matrix& panel, const Columns& at_hand) {
    Boundaries found;
    const Index size = panel.cols();
    const Matrix own = panel.transpose() * panel;
    std::vector<FacingHalves> open;
    for (const Index neighbour : clusters.neighbours(cluster)) {
        const Matrix other = clusters.panel_of(clusters[neighbour], at_hand);
        const Matrix across =
            std::copysign(1.0, clusters.sum(cluster).dot(clusters.sum(neighbour))) * (panel.transpose() * other);
        Matrix correlations(size + other.cols(), size + other.cols());
        correlations << own, across, across.transpose(), other.transpose() * other;
        FacingHalves halves(std::move(correlations), size);
        const double openness = halves.openness(clusters.samples());
        const double crossing_share = openness > 0 ? halves.crossing_share() : 0;
        if (crossing_share < least_crossing_share) continue;
        found.crossing_share = std::max(found.crossing_share, crossing_share);
        found.openness = std::max(found.openness, openness);
        for (const FacingHalves& earlier : open) {
            double shared = 0;
            for (Index a = 0; a < size; ++a) shared += earlier.faces(a) == halves.faces(a) ? 1 : 0;
            if (shared <= most_shared_facing * static_cast<double>(size)) found.passes_through = true;
        }
        open.push_back(std::move(halves));
    }
    return found;
}

std::vector<bool> cut_from_continuum(const JudgedClusters& clusters, const std::vector<Boundaries>& boundaries,
                                     const std::vector<bool>& candidates) {
    // Two or three clusters that stand apart from the others are most likely parts of one trait.
    constexpr Index least_group = 4;
    const double by_chance = chance_cosine(clusters.samples(), discovery_level / std::pow(clusters.count(), 2));
    DisjointSets correlated(clusters.count());
    for (Index k = 0; k < clusters.count(); ++k) {
        for (const Index other : clusters.neighbours(k)) {
            const double correlation = clusters.sum(k).normalized().dot(clusters.sum(other).normalized());
            if (candidates[k] && candidates[other] && std::abs(correlation) > by_chance) correlated.join(k, other);
        }
    }
    std::map<Index, std::vector<Index>> groups;
    for (Index k = 0; k < clusters.count(); ++k) {
        if (candidates[k]) groups[correlated.find(k)].push_back(k);
    }
    std::vector<bool> cut(clusters.count());
    for (const auto& [root, group] : groups) {
        if (std::ssize(group) < std::min(least_group, clusters.count()) || !is_continuum(clusters, group, boundaries))
            continue;
        for (const Index k : group) cut[k] = true;
    }
    return cut;
}

}  // namespace covey
