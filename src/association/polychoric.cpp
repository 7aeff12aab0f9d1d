#include "association/polychoric.hpp"

#include "association/association.hpp"
#include "association/ratings.hpp"
#include "kernels/dense.hpp"
#include "parallel/tasks.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <cmath>
#include <numbers>

namespace covey {
namespace {

constexpr Index most_tabulated_categories = 20;
constexpr double largest_polychoric = 0.9999;

/// Gauss-Legendre nodes and weights on [0, 1], by the method of Golub and Welsch.
const Matrix& quadrature_rule() {
    static const Matrix rule = [] {
        constexpr Index order = 20;
        Matrix jacobi = Matrix::Zero(order, order);
        for (Index i = 1; i < order; ++i) jacobi(i - 1, i) = static_cast<double>(i) / std::sqrt(4 * i * i - 1);
        const Eigenpairs pairs = symmetric_eigenpairs(jacobi);
        Matrix found(order, 2);
        found << (pairs.values.array() + 1) / 2, pairs.vectors.row(0).transpose().cwiseAbs2();
        return found;
    }();
    return rule;
}

/// The cells of a table from a function of its inner corners, which is 0 on its rim.
Eigen::ArrayXXd cells_from_corners(const Eigen::ArrayXXd& corners) {
    const Index rows = corners.rows();
    const Index columns = corners.cols();
    Eigen::ArrayXXd cells = Eigen::ArrayXXd::Zero(rows + 1, columns + 1);
    cells.topLeftCorner(rows, columns) += corners;
    cells.topRightCorner(rows, columns) -= corners;
    cells.bottomLeftCorner(rows, columns) -= corners;
    cells.bottomRightCorner(rows, columns) += corners;
    return cells;
}

Vector category_shares(const Rating& rating) {
    const Index cuts = rating.thresholds.size();
    Vector below(cuts + 2);
    below << 0, rating.thresholds.unaryExpr([](double t) { return std::erfc(-t / std::numbers::sqrt2) / 2; }), 1;
    return below.tail(cuts + 1) - below.head(cuts + 1);
}

/// Fisher's scoring in the angle asin(rho), in which the derivative of the normal distribution function is bounded
/// (Plackett, 1954); a step that leaves the bracket of the root is replaced by bisection.
double likeliest_correlation(const Eigen::ArrayXXd& counts, const Rating& first, const Rating& second, double start) {
    const Eigen::ArrayXXd h = first.thresholds.replicate(1, second.thresholds.size());
    const Eigen::ArrayXXd k = second.thresholds.transpose().replicate(h.rows(), 1);
    const Eigen::ArrayXXd squares = (h.square() + k.square()) / 2;
    const Eigen::ArrayXXd products = h * k;
    const auto density = [&](double angle) -> Eigen::ArrayXXd {
        return ((products * std::sin(angle) - squares) / std::pow(std::cos(angle), 2)).exp() / (2 * std::numbers::pi);
    };
    const Eigen::ArrayXXd unrelated = category_shares(first) * category_shares(second).transpose();
    double high = std::asin(largest_polychoric);
    double low = -high;
    double angle = std::asin(start);
    constexpr int most_steps = 50;
    for (int step = 0; step < most_steps; ++step) {
        Eigen::ArrayXXd integral = Eigen::ArrayXXd::Zero(h.rows(), h.cols());
        for (const auto node : quadrature_rule().rowwise()) integral += angle * node[1] * density(angle * node[0]);
        const Eigen::ArrayXXd chances = (unrelated + cells_from_corners(integral)).max(1e-14);
        const Eigen::ArrayXXd slopes = cells_from_corners(density(angle));
        const double score = (counts * slopes / chances).sum();
        (score == 0 ? angle < 0 : score > 0) ? low = angle : high = angle;
        const double next = angle + score / (counts.sum() * (slopes.square() / chances).sum());
        if (std::abs(next - angle) < 1e-8 || high - low < 1e-8) break;
        angle = next > low && next < high ? next : (low + high) / 2;
    }
    return std::sin(angle);
}

/// The correlation of a rating's scores with the variable behind it.
double fineness_of(const Rating& rating) {
    const Index cuts = rating.thresholds.size();
    const Vector densities = (-rating.thresholds.array().square() / 2).exp() / std::sqrt(2 * std::numbers::pi);
    return densities.dot(rating.scores.tail(cuts) - rating.scores.head(cuts));
}

double polychoric_of(const Rating& first, const Rating& second) {
    if (first.category_count() < 2 || second.category_count() < 2) return 0;
    const Vector scores = first.scores(first.categories);
    const double coarse = scores.dot(Vector(second.scores(second.categories))) / static_cast<double>(scores.size());
    const double rough = coarse / (fineness_of(first) * fineness_of(second));
    if (std::max(first.category_count(), second.category_count()) > most_tabulated_categories)
        return std::clamp(rough, -largest_polychoric, largest_polychoric);
    Eigen::ArrayXXd counts = Eigen::ArrayXXd::Zero(first.category_count(), second.category_count());
    for (Index row = 0; row < scores.size(); ++row) ++counts(first.categories[row], second.categories[row]);
    if (counts.size() == 4) counts = counts.max(0.5);
    constexpr double largest_start = 0.9;
    return likeliest_correlation(counts, first, second, std::clamp(rough, -largest_start, largest_start));
}

/// Of a symmetric matrix whose eigenvalues are raised to `least`, and then count as 0 if they are next to it.
Matrix symmetric_power(const Matrix& matrix, double exponent, double least) {
    const Eigenpairs pairs = symmetric_eigenpairs(matrix);
    const Vector powers =
        pairs.values.cwiseMax(least).unaryExpr([&](double x) { return x > 1e-10 ? std::pow(x, exponent) : 0; });
    return pairs.vectors * powers.asDiagonal() * pairs.vectors.transpose();
}

}  // namespace

Matrix polychoric_correlations(const Sample& sample, int threads) {
    const Index p = sample.variable_count();
    std::vector<Rating> ratings;
    sample.columns().for_each_fetched(indices(p), [&](Index, const auto& cells) { ratings.emplace_back(cells); });
    Matrix correlations = Matrix::Identity(p, p);
    parallel_for(p, threads, [&](Index b) {
        for (Index a = 0; a < b; ++a) correlations(a, b) = correlations(b, a) = polychoric_of(ratings[a], ratings[b]);
    });
    return correlations;
}

void require_samples_for_polychoric(const Sample& sample) {
    if (sample.row_count() <= sample.variable_count()) {
        throw InputError(
            fmt::format("this method needs more samples than variables for `measure=polychoric`, and has {} for {}; "
                        "use normal-scores",
                        sample.row_count(), sample.variable_count()));
    }
}

Columns with_correlations(const Sample& sample, const Matrix& correlations, int threads) {
    constexpr double least_eigenvalue = 1e-3;
    const Matrix scores = sample.ranked(Measure::normal_scores, threads).whole();
    const Matrix mixture =
        symmetric_power(scores.transpose() * scores, -0.5, 0) * symmetric_power(correlations, 0.5, least_eigenvalue);
    Matrix mixed = scores * mixture;
    for (Index a = 0; a < mixed.cols(); ++a)
        mixed.col(a) *= scores.col(a).isZero(0) ? 0 : inverse_or_zero(mixed.col(a).norm());
    return Columns(std::move(mixed));
}

}  // namespace covey
