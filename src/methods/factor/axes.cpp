#include "methods/factor/axes.hpp"

#include "core/plain_bytes.hpp"
#include "core/random.hpp"
#include "methods/modules/close_pairs.hpp"
#include "parallel/columns/rounded_shares.hpp"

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

/// Rounded products name the axes that may be nearest, and double precision decides.
AxisFit nearest_axes(const Columns& directions, const RoundedShares& rounded, const Matrix& axes, bool signs_apart,
                     const Context& context) {
    const RoundedShares rounded_axes(Columns(axes), 1);
    const auto axis_words = rounded_axes.words.view({0, axes.cols()});
    const float margin = 2 * std::max(rounded.error, rounded_axes.error);
    const Matrix found = per_column(directions, 2, context, [&](Range block, MatrixRef out) {
        Matrix buffer;
        const MatrixView exact = directions.view(block, buffer);
        // Most stretches of axes are ruled out by their maximum, which takes vector instructions.
        constexpr Index stretch = 16;
        Eigen::ArrayXf maxima(ceil_div(axes.cols(), stretch));
        Eigen::MatrixXf rough(stretch * maxima.size(), block.size());
        rough.bottomRows(rough.rows() - axes.cols()).setConstant(signs_apart ? -2 : 0);
        multiply_rounded(axis_words, rounded.words.view(block), rough.topRows(axes.cols()));
        for (Index i = 0; i < block.size(); ++i) {
            for (Index part = 0; part < maxima.size(); ++part) {
                const auto some = rough.col(i).segment<stretch>(part * stretch);
                maxima[part] = signs_apart ? some.maxCoeff() : some.cwiseAbs().maxCoeff();
            }
            const float least = maxima.maxCoeff() - margin;
            double best = -HUGE_VAL;
            for (Index axis = 0; axis < axes.cols(); axis += maxima[axis / stretch] < least ? stretch : 1) {
                if (closeness(rough(axis, i), signs_apart) < least) continue;
                const double cosine = axes.col(axis).dot(exact.col(i));
                const double nearness = closeness(cosine, signs_apart);
                if (nearness <= best) continue;
                best = nearness;
                out.col(i) << static_cast<double>(axis), cosine;
            }
        }
    });
    return {{found.row(0).begin(), found.row(0).end()}, found.row(1).transpose()};
}

Index moved_between(const AxisFit& before, const AxisFit& after) {
    return std::transform_reduce(before.labels.begin(), before.labels.end(), after.labels.begin(), Index{0},
                                 std::plus(), std::not_equal_to());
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

std::vector<Index> AxisFit::signs(bool signs_apart) const {
    std::vector<Index> found;
    for (const double cosine : cosines) found.push_back(cosine < 0 && !signs_apart ? -1 : 1);
    return found;
}

Index eigenpairs_for(Index clusters) {
    // One dimension more than clusters leaves room for a factor common to all, and the next eigenvalue is the cut.
    return std::max(clusters + 1, clusters * 13 / 10) + 1;
}

Embedding::Embedding(const GramSpectrum& spectrum, Index most_clusters) : eigenvalues_(spectrum.values()) {
    // Centring makes the last eigenvalue of wide data 0, which would be no level for noise to fade at.
    if (spectrum.is_wide() && spectrum.is_complete() && eigenvalues_.size() > 2)
        eigenvalues_.conservativeResize(eigenvalues_.size() - 1);
    coordinates_ = spectrum.coordinates(dimensions_for(most_clusters));
}

Embedding::Embedding(const GramSpectrum& spectrum, const std::vector<Index>& variables, Index most_clusters,
                     const Context& context)
    : Embedding(spectrum, most_clusters) {
    coordinates_ = Columns(spectrum.coordinates(coordinates_.rows(), variables, context));
}

Embedding::Embedding(const Record& saved) : eigenvalues_(saved.get_vector("eigenvalues")) {
    const auto numbers = std::make_shared<std::vector<float>>();
    append_bytes(saved.get<std::string>("coordinates"), *numbers);
    const auto rows = saved.get<Index>("dimensions");
    const auto read = [numbers](std::span<const Index> variables, MatrixRef out) {
        for (Index i = 0; i < out.cols(); ++i)
            out.col(i) = Eigen::VectorXf::Map(numbers->data() + variables[i] * out.rows(), out.rows()).cast<double>();
    };
    coordinates_ = Columns(rows, {{}, saved.get<Index>("variables"), piece_width(rows)}, read);
}

Record Embedding::to_record() const {
    std::vector<float> numbers(coordinates_.rows() * coordinates_.cols());
    Matrix buffer;
    Eigen::MatrixXf::Map(numbers.data(), coordinates_.rows(), coordinates_.cols()) =
        coordinates_.view({0, coordinates_.cols()}, buffer).cast<float>();
    Record record;
    record.set_vector("eigenvalues", eigenvalues_).set("coordinates", bytes_of(numbers));
    record.set("dimensions", coordinates_.rows()).set("variables", coordinates_.cols());
    return record;
}

Index Embedding::dimensions_for(Index clusters) const {
    return std::min<Index>(eigenpairs_for(clusters), eigenvalues_.size()) - 1;
}

Columns Embedding::directions(Index clusters, const Context& context) const {
    const Index dimensions = dimensions_for(clusters);
    const double cut = eigenvalues_[dimensions];
    const Vector weights = eigenvalues_.head(dimensions).unaryExpr([&](double value) {
        return value > 0 ? std::sqrt(1 - cut / value) : 0;
    });
    const auto weigh = [weights, coordinates = coordinates_](std::span<const Index> variables, MatrixRef points) {
        points = weights.asDiagonal() * coordinates.gather(variables).topRows(weights.size());
        for (auto point : points.colwise()) point.normalize();
    };
    const Columns unstored = Columns(dimensions, coordinates_.placement(), weigh)
                                 .with_squares(std::make_shared<const Vector>(Vector::Ones(coordinates_.cols())));
    const bool are_many = sizeof(double) * static_cast<double>(dimensions * unstored.cols()) > small_share_bytes;
    return are_many ? unstored : stored(unstored, context);
}

std::vector<Index> draw_landmarks(const GramSpectrum& spectrum, Index count, Index dimensions, const Context& context) {
    std::vector<Index> positions = indices(spectrum.size());
    if (count >= spectrum.size()) return positions;
    // The first arrivals among exponential clocks are a weighted sample without replacement.
    Random random(context.seed, "landmarks");
    Vector earliness =
        spectrum.weighted_squares(Vector::Ones(std::min<Index>(dimensions, spectrum.values().size() - 1)), context);
    for (double& value : earliness) value /= -std::log(random.uniform());
    std::ranges::nth_element(positions, positions.begin() + count, {},
                             [&](Index a) { return std::pair(-earliness[a], a); });
    positions.resize(count);
    std::ranges::sort(positions);
    return positions;
}

Matrix first_axes(const Matrix& seeds, Index clusters, bool signs_apart) {
    const auto groups = direction_tree(seeds, signs_apart, {}).cut_into(clusters).members();
    Matrix axes(seeds.rows(), clusters);
    for (Index k = 0; k < clusters; ++k)
        axes.col(k) = principal_axis(seeds(Eigen::indexing::all, groups[k]), signs_apart);
    return axes;
}

AxisFit fit_axes(const Columns& directions, Matrix axes, bool signs_apart, const Context& context) {
    const Index clusters = axes.cols();
    constexpr int most_rounds = 20;
    const RoundedShares rounded(directions, context.threads);
    // Directions that were too many to store are held only once, in 16 bits.
    const Columns held = directions.is_stored() ? directions : rounded.unrounded();
    // Among very many directions a few never stop moving between the parts of a split cluster.
    const Index restless = directions.is_stored() ? 0 : directions.cols() / 1000;
    AxisFit fit;
    for (int round = 0; round < most_rounds; ++round) {
        const AxisFit previous = std::exchange(fit, nearest_axes(held, rounded, axes, signs_apart, context));
        refill_empty_clusters(fit, clusters);
        const Index moved = round == 0 ? directions.cols() : moved_between(previous, fit);
        if (moved <= restless) break;
        fit.unsettled = moved;
        // Weighting by the cosine is one step of power iteration, and turns reversed members round.
        axes = group_sums(held, groups_by_label(fit.labels, clusters, signs_apart ? Vector() : fit.cosines), context);
        for (auto axis : axes.colwise()) axis.normalize();
    }
    return fit;
}

AxisFit axes_of(const Columns& directions, const Partition& partition, bool signs_apart) {
    AxisFit fit{partition.labels(), Vector::Zero(directions.cols())};
    const Columns all = directions.broadcast(indices(directions.cols()));
    for (const std::vector<Index>& members : partition.members()) {
        const Matrix own = all.gather(members);
        const Vector cosines = own.transpose() * principal_axis(own, signs_apart);
        fit.cosines(members) = cosines;
    }
    return fit;
}

AxisSeparation separation_of(const Columns& directions, const AxisFit& fit, bool signs_apart) {
    const Index clusters = std::ranges::max(fit.labels) + 1;
    const Matrix sums = group_sums(directions, groups_by_label(fit.labels, clusters, fit.cosines), {});
    Matrix axes = sums;
    for (auto axis : axes.colwise()) axis.normalize();
    Eigen::ArrayXd own(directions.cols());
    Eigen::ArrayXd margins(directions.cols());
    for (const Range block : blocks_of(directions.cols(), 256)) {
        Matrix buffer;
        const MatrixView points = directions.view(block, buffer);
        Matrix cosines = axes.transpose() * points;
        if (!signs_apart) cosines = cosines.cwiseAbs();
        for (Index i = 0; i < block.size(); ++i) {
            const Index a = block.begin + i;
            const Vector others = sums.col(fit.labels[a]) - fit.cosines[a] * points.col(i);
            own[a] = std::abs(others.dot(points.col(i))) / std::sqrt(others.squaredNorm() + 1e-12);
            cosines(fit.labels[a], i) = 0;
            margins[a] = own[a] - cosines.col(i).maxCoeff();
        }
    }
    return {own.square().mean(), margins.mean()};
}

}  // namespace covey
