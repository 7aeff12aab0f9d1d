#include "methods/traits/traits.hpp"

#include "core/cells.hpp"
#include "kernels/dense.hpp"
#include "methods/inference/distributions.hpp"

#include <cmath>

namespace covey {
namespace {

/// A column that loses all but this share of its length to the others is a combination of them.
constexpr double negligible_length = 1e-9;

/// Fewer samples say too little about their own dependence.
constexpr Index fewest_serial_samples = 12;

Matrix without_span(const Matrix& basis, Matrix columns) {
    for (int pass = 0; pass < 2; ++pass) columns -= basis * (basis.transpose() * columns);
    return columns;
}

/// Orthonormal columns for what `columns` add to the orthonormal `basis`.
Matrix added_directions(const Matrix& basis, const Matrix& columns) {
    Matrix added(columns.rows(), 0);
    for (const auto& column : columns.colwise()) {
        const Vector centred = column.array() - column[0];
        const Vector rest = without_span(added, without_span(basis, centred));
        if (rest.norm() <= negligible_length * centred.norm()) continue;
        added.conservativeResize(Eigen::NoChange, added.cols() + 1);
        added.rightCols(1) = rest.normalized();
    }
    return added;
}

Matrix side_by_side(const Matrix& left, const Matrix& right) {
    Matrix both(left.rows(), left.cols() + right.cols());
    both << left, right;
    return both;
}

/// A regression on the columns of a design, of which the last are tested.
struct TraitFit {
    Vector coefficients;
    double statistic = 0;
};

TraitFit fit_by_least_squares(const Matrix& design, const Vector& score, Index tested) {
    const Matrix basis = orthonormal_columns(design);
    const Matrix triangle = basis.transpose() * design;
    const Vector along = basis.transpose() * score;
    const double variance = (score - basis * along).squaredNorm() / static_cast<double>(design.rows() - design.cols());
    return {triangle.triangularView<Eigen::Upper>().solve(along),
            along.tail(tested).squaredNorm() / static_cast<double>(tested) / variance};
}

struct SerialTest {
    Vector coefficients;
    double p_value = 1;
};

/// `design` is orthonormal, and `score` is free of its untested columns.
SerialTest test_with_serial_errors(const Matrix& design, const Vector& score, Index tested) {
    constexpr double plausible_errors = 4;
    const auto smoothness_of = [&](Index columns) {
        double sum = 0;
        for (Index column = 0; column < columns; ++column) sum += autocorrelation_at(design.col(column), 1);
        return sum;
    };
    const auto fit_under = [&](const Autoregression& errors) {
        return fit_by_least_squares(errors.whiten(design), errors.whiten(score), tested);
    };
    // Least squares credits the trait with slow drift that the errors own; a second round gives it back.
    const Autoregression first(without_span(design, score), smoothness_of(design.cols()));
    const Autoregression errors(score - design * fit_under(first).coefficients, smoothness_of(design.cols()));
    // A slope that is large by chance leaves residuals that look too rough, so the test takes the errors to be what
    // they would be without an effect. But a strong effect would then pass for drift, so it goes only as far towards
    // them as the residuals allow.
    const Autoregression without_effect(score, smoothness_of(design.cols() - tested));
    const double statistic = fit_under(errors.towards(without_effect, plausible_errors)).statistic;
    return {fit_under(errors).coefficients.tail(tested),
            f_tail(statistic, static_cast<double>(tested), static_cast<double>(design.rows() - design.cols()))};
}

/// The usual test is valid if either side is in no particular order. Plain order on one side lowers the evidence that
/// is asked of the other.
bool both_are_serial(const Matrix& residuals, const Matrix& trait) {
    constexpr double plain = 0.001;
    constexpr double likely = 0.05;
    const double of_scores = serial_p_value(residuals);
    const double of_trait = serial_p_value(trait);
    return std::min(of_scores, of_trait) < plain && std::max(of_scores, of_trait) < likely;
}

}  // namespace

TraitTests test_trait(const Matrix& scores, const Matrix& trait, const Matrix& covariates, Dependence dependence) {
    std::vector<Index> rows = indices(scores.rows());
    std::erase_if(rows, [&](Index row) { return trait.row(row).hasNaN() || covariates.row(row).hasNaN(); });
    const Index n = std::ssize(rows);
    if (n < 3) return {.obstacle = "is known for too few samples"};
    const Matrix values = trait(rows, Eigen::all);
    const Matrix constant = Matrix::Constant(n, 1, 1 / std::sqrt(n));
    const Matrix given = side_by_side(constant, added_directions(constant, covariates(rows, Eigen::all)));
    const Matrix tested = added_directions(given, values);
    const Matrix design = side_by_side(given, tested);
    if (added_directions(constant, values).cols() == 0) return {.obstacle = "does not vary"};
    if (tested.cols() == 0) return {.obstacle = "is explained by the covariates"};
    if (n <= design.cols()) return {.obstacle = "is known for too few samples"};

    Matrix known = scores(rows, Eigen::all);
    for (auto score : known.colwise()) {
        if (score.hasNaN()) score.setZero();
    }
    const Matrix adjusted = without_span(given, known);
    const Matrix residuals = without_span(tested, adjusted);
    const Vector untested = Vector::Constant(scores.cols(), missing_value);
    TraitTests tests{.samples = n, .effects = untested, .p_values = untested, .naive_p_values = untested};
    tests.serial = n - design.cols() >= fewest_serial_samples && dependence != Dependence::none &&
                   (dependence == Dependence::serial || both_are_serial(residuals, tested));
    const auto width = static_cast<double>(tested.cols());
    const auto freedom = static_cast<double>(n - design.cols());
    Matrix coefficients = tested.transpose() * adjusted;
    for (Index k = 0; k < scores.cols(); ++k) {
        const double length = adjusted.col(k).norm();
        if (length <= negligible_length * known.col(k).norm()) continue;
        const double statistic = coefficients.col(k).squaredNorm() / width / (residuals.col(k).squaredNorm() / freedom);
        tests.p_values[k] = tests.naive_p_values[k] = f_tail(statistic, width, freedom);
        if (tests.serial && residuals.col(k).norm() > negligible_length * length) {
            const SerialTest test = test_with_serial_errors(design, adjusted.col(k), tested.cols());
            coefficients.col(k) = test.coefficients;
            tests.p_values[k] = test.p_value;
        }
        tests.effects[k] = (trait.cols() == 1 ? coefficients(0, k) : coefficients.col(k).norm()) / length;
    }
    // The shortest solution, since a group may be empty or tied to a covariate.
    const Matrix coordinates = tested.transpose() * values;
    tests.slopes = coordinates.transpose() *
                   solve_positive_definite(coordinates * coordinates.transpose(), coefficients).value_or(coefficients);
    return tests;
}

}  // namespace covey
