#include "methods/factor/axes.hpp"

#include "core/random.hpp"
#include "parallel/tasks.hpp"
#include "solvers/linkage.hpp"

#include <cmath>
#include <utility>

namespace covey {
namespace {

/// The first principal axis of the columns, by power iteration from the one nearest to all the others.
Vector principal_axis(const Matrix& members, bool signs_apart) {
    if (signs_apart) return members.rowwise().sum().normalized();
    const Matrix cosines = members.transpose() * members;
    Index central = 0;
    cosines.colwise().squaredNorm().maxCoeff(&central);
    Vector axis = members.col(central);
    for (int step = 0; step < 10; ++step) axis = (members * (members.transpose() * axis)).normalized();
    return axis;
}

/// For each cluster, the sum of its directions, each times its weight.
Matrix weighted_sums(const Matrix& directions, const std::vector<Index>& labels, const Vector& weights,
                     Index clusters) {
    Matrix sums = Matrix::Zero(directions.rows(), clusters);
    for (Index a = 0; a < directions.cols(); ++a) sums.col(labels[a]) += weights[a] * directions.col(a);
    return sums;
}

AxisFit nearest_axes(const Matrix& directions, const Matrix& axes, bool signs_apart, const Context& context) {
    Matrix found(2, directions.cols());
    fill_columns(context, found, 1024, [&](Range block) {
        const Matrix cosines = axes.transpose() * directions.middleCols(block.begin, block.size());
        for (Index i = 0; i < block.size(); ++i) {
            Index axis = 0;
            signs_apart ? cosines.col(i).maxCoeff(&axis) : cosines.col(i).cwiseAbs().maxCoeff(&axis);
            found.col(block.begin + i) << static_cast<double>(axis), cosines(axis, i);
        }
    });
    return {{found.row(0).begin(), found.row(0).end()}, found.row(1).transpose()};
}

/// Gives each empty cluster the direction that fits its own axis worst.
void refill_empty_clusters(AxisFit& fit, Index clusters) {
    std::vector<Index> sizes(clusters);
    for (const Index label : fit.labels) ++sizes[label];
    for (Index cluster = 0; cluster < clusters; ++cluster) {
        if (sizes[cluster] > 0) continue;
        Index worst = -1;
        for (Index a = 0; a < fit.cosines.size(); ++a) {
            const bool fits_worse = worst < 0 || std::abs(fit.cosines[a]) < std::abs(fit.cosines[worst]);
            if (sizes[fit.labels[a]] > 1 && fits_worse) worst = a;
        }
        --sizes[std::exchange(fit.labels[worst], cluster)];
        fit.cosines[worst] = 1;
    }
}

}  // namespace

Embedding::Embedding(const GramSpectrum& spectrum, const std::vector<Index>& variables, Index most_clusters,
                     const Context& context)
    // Centring makes the last eigenvalue of wide data 0, which would be no level for noise to fade at.
    : eigenvalues_(spectrum.values().head(spectrum.values().size() -
                                          (spectrum.is_wide() && spectrum.values().size() > 2 ? 1 : 0))),
      coordinates_(spectrum.coordinates(dimensions_for(most_clusters), variables, context)) {}

Index Embedding::dimensions_for(Index clusters) const {
    // One dimension more than clusters leaves room for a factor common to all.
    const Index wanted = std::max(clusters + 1, clusters * 13 / 10);
    return std::min(wanted, eigenvalues_.size() - 1);
}

Matrix Embedding::directions(Index clusters) const {
    const Index dimensions = dimensions_for(clusters);
    const double cut = eigenvalues_[dimensions];
    const Vector weights = eigenvalues_.head(dimensions).unaryExpr([&](double value) {
        return value > 0 ? std::sqrt(1 - cut / value) : 0;
    });
    Matrix points = weights.asDiagonal() * coordinates_.topRows(dimensions);
    for (auto point : points.colwise()) point.normalize();
    return points;
}

std::vector<Index> Embedding::landmarks(Index count, Index dimensions, std::uint64_t seed) const {
    std::vector<Index> positions = indices(coordinates_.cols());
    if (count >= coordinates_.cols()) return positions;
    // The first arrivals among exponential clocks are a weighted sample without replacement.
    Random random(seed, "landmarks");
    Vector earliness = coordinates_.topRows(std::min(dimensions, coordinates_.rows())).colwise().squaredNorm();
    for (double& value : earliness) value /= -std::log(random.uniform());
    std::stable_sort(positions.begin(), positions.end(), [&](Index a, Index b) { return earliness[a] > earliness[b]; });
    positions.resize(count);
    std::sort(positions.begin(), positions.end());
    return positions;
}

Tree direction_tree(const Matrix& directions, bool signs_apart) {
    Matrix distances = directions.transpose() * directions;
    if (!signs_apart) distances = distances.cwiseAbs();
    distances.array() = 1 - distances.array();
    return agglomerate(std::move(distances), Linkage::average);
}

AxisFit fit_axes(const Matrix& directions, const std::vector<Index>& landmarks, Index clusters, bool signs_apart,
                 const Context& context) {
    constexpr int most_rounds = 20;
    const Matrix seeds = directions(Eigen::all, landmarks);
    const auto groups = direction_tree(seeds, signs_apart).cut_into(clusters).members();
    Matrix axes(directions.rows(), clusters);
    for (Index k = 0; k < clusters; ++k) axes.col(k) = principal_axis(seeds(Eigen::all, groups[k]), signs_apart);

    AxisFit fit;
    for (int round = 0; round < most_rounds; ++round) {
        const AxisFit previous = std::exchange(fit, nearest_axes(directions, axes, signs_apart, context));
        refill_empty_clusters(fit, clusters);
        if (fit.labels == previous.labels) break;
        // Weighting by the cosine is one step of power iteration, and turns reversed members round.
        axes = weighted_sums(directions, fit.labels, signs_apart ? Vector::Ones(directions.cols()) : fit.cosines,
                             clusters);
        for (auto axis : axes.colwise()) axis.normalize();
    }
    return fit;
}

AxisFit axes_of(const Matrix& directions, const Partition& partition, bool signs_apart) {
    AxisFit fit{partition.labels(), Vector::Zero(directions.cols())};
    for (const std::vector<Index>& members : partition.members()) {
        const Matrix own = directions(Eigen::all, members);
        const Vector cosines = own.transpose() * principal_axis(own, signs_apart);
        fit.cosines(members) = cosines;
    }
    return fit;
}

double cohesion(const Matrix& directions, const AxisFit& fit) {
    const Index clusters = *std::max_element(fit.labels.begin(), fit.labels.end()) + 1;
    const Matrix sums = weighted_sums(directions, fit.labels, fit.cosines, clusters);
    double total = 0;
    for (Index a = 0; a < directions.cols(); ++a) {
        const Vector others = sums.col(fit.labels[a]) - fit.cosines[a] * directions.col(a);
        total += std::pow(others.dot(directions.col(a)), 2) / (others.squaredNorm() + 1e-12);
    }
    return total / static_cast<double>(directions.cols());
}

}  // namespace covey
