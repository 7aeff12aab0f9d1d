#include "methods/inference/serial.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace covey {
namespace {

/// Keeps a fitted process stationary.
constexpr double largest_reflection = 0.9999;

double normal_tail(double deviations) { return std::erfc(deviations / std::numbers::sqrt2) / 2; }

/// Levinson's step from the predictor of one order to that of the next.
void extend_predictor(Vector& predictor, double reflection) {
    Vector longer(predictor.size() + 1);
    longer << predictor - reflection * predictor.reverse(), reflection;
    predictor = std::move(longer);
}

}  // namespace

double autocorrelation_at(const Eigen::Ref<const Vector>& series, Index lag) {
    const double energy = series.squaredNorm();
    const Index overlap = series.size() - lag;
    return energy > 0 && overlap > 0 ? series.head(overlap).dot(series.tail(overlap)) / energy : 0;
}

double serial_p_value(const Matrix& columns) {
    const auto n = static_cast<double>(columns.rows());
    const auto count = static_cast<double>(columns.cols());
    Vector deviations(columns.cols());
    Matrix unit = columns;
    for (Index column = 0; column < columns.cols(); ++column) {
        deviations[column] = (autocorrelation_at(columns.col(column), 1) + 1 / n) * std::sqrt(n);
        unit.col(column).normalize();
    }
    if (columns.cols() == 1) return normal_tail(deviations[0]);
    // The autocorrelations of two white series are correlated by the square of the series' correlation.
    const double variance =
        (unit.rows() < unit.cols() ? Matrix(unit * unit.transpose()) : unit.transpose() * unit).squaredNorm();
    if (variance == 0) return 1;
    return 2 *
           std::min(normal_tail(deviations.sum() / std::sqrt(variance)), count * normal_tail(deviations.maxCoeff()));
}

Autoregression::Autoregression(const Vector& residuals, double smoothness)
    : samples_(static_cast<double>(residuals.size())) {
    const Index most =
        std::clamp<Index>(std::llround(2 * std::cbrt(samples_)), 1, std::max<Index>(1, residuals.size() / 10));
    Vector forward = residuals;
    Vector backward = residuals;
    double criterion = 0;
    double least = HUGE_VAL;
    Index best = 1;
    for (Index lag = 1; lag <= most; ++lag) {
        const Vector ahead = forward.tail(forward.size() - 1);
        const Vector behind = backward.head(backward.size() - 1);
        const double energy = ahead.squaredNorm() + behind.squaredNorm();
        const double reflection =
            std::clamp(energy > 0 ? 2 * ahead.dot(behind) / energy : 0, -largest_reflection, largest_reflection);
        forward = ahead - reflection * behind;
        backward = behind - reflection * ahead;
        // To first order, each smooth regressor lowers a partial autocorrelation r by (1 + r) / n.
        const double bias = ((1 + reflection) * smoothness + (lag == 1 ? 2 * reflection : 0)) / samples_;
        reflections_.push_back(
            std::tanh(std::atanh(reflection) + bias / std::max(1 - reflection * reflection, 2 * std::abs(bias))));
        criterion += samples_ * std::log1p(-reflections_.back() * reflections_.back()) + 2;
        if (criterion < least) {
            least = criterion;
            best = lag;
        }
    }
    reflections_.resize(best);
}

Matrix Autoregression::whiten(const Matrix& columns) const {
    const Index n = columns.rows();
    Matrix white = columns;
    Vector predictor;
    for (Index known = 0; known <= order(); ++known) {
        // The first rows have fewer before them, and so larger errors.
        const Index rows = known < order() ? 1 : n - known;
        for (Index lag = 1; lag <= known; ++lag)
            white.middleRows(known, rows) -= predictor[lag - 1] * columns.middleRows(known - lag, rows);
        if (known == order()) break;
        const double reflection = reflections_[known];
        white.topRows(known + 1) *= std::sqrt(1 - reflection * reflection);
        extend_predictor(predictor, reflection);
    }
    return white;
}

// On Fisher's scale the partial autocorrelations r are nearly independent, with variances 1 / (n (1 - r^2)).
Autoregression Autoregression::towards(const Autoregression& other, double errors) const {
    Autoregression moved = *this;
    moved.reflections_.resize(std::max(order(), other.order()));
    std::vector<double> steps;
    double squared_distance = 0;
    for (Index lag = 0; lag < moved.order(); ++lag) {
        const double from = moved.reflections_[lag];
        steps.push_back(std::atanh(lag < other.order() ? other.reflections_[lag] : 0) - std::atanh(from));
        squared_distance += samples_ * (1 - from * from) * steps.back() * steps.back();
    }
    const double share = errors / std::max(errors, std::sqrt(squared_distance));
    for (Index lag = 0; lag < moved.order(); ++lag)
        moved.reflections_[lag] = std::tanh(std::atanh(moved.reflections_[lag]) + share * steps[lag]);
    return moved;
}

Vector Autoregression::autocorrelations(Index lags) const {
    Vector found = Vector::Ones(lags + 1);
    Vector predictor;
    for (Index lag = 1; lag <= lags; ++lag) {
        if (lag <= order()) extend_predictor(predictor, reflections_[lag - 1]);
        found[lag] = predictor.reverse().dot(found.segment(lag - predictor.size(), predictor.size()));
    }
    return found.tail(lags);
}

}  // namespace covey
