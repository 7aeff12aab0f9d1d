// Dependence between neighbouring samples. Nothing here is collective.
#pragma once

#include <covey/core/types.hpp>

#include <cstdint>
#include <vector>

namespace covey {

/// What a test assumes of the order of the samples.
enum class Dependence : std::uint8_t { automatic, none, serial };

/// The autocorrelation of a centred series at this lag; 0 for a series of zeros.
double autocorrelation_at(const Eigen::Ref<const Vector>& series, Index lag);

/// The one-sided p-value of the hypothesis that the centred columns have no positive autocorrelation at lag 1: the
/// smaller, doubled, of that for their mean and that for the most extreme one.
double serial_p_value(const Matrix& columns);

/// A stationary autoregressive process.
class Autoregression {
public:
    /// Burg's fit to the residuals of a regression, of the order from 1 up that Akaike's criterion prefers.
    /// `smoothness` is the sum of the lag-1 autocorrelations of an orthonormal basis of the regressors, whose removal
    /// makes residuals look rougher than the errors are.
    Autoregression(const Vector& residuals, double smoothness);

    [[nodiscard]] Index order() const { return std::ssize(reflections_); }

    /// The errors of predicting each row from those before it, scaled so that the process gives white noise.
    [[nodiscard]] Matrix whiten(const Matrix& columns) const;

    /// The process on the way to `other` that lies at most `errors` standard errors from this one.
    [[nodiscard]] Autoregression towards(const Autoregression& other, double errors) const;

    /// The autocorrelations at lags 1 to `lags`.
    [[nodiscard]] Vector autocorrelations(Index lags) const;

private:
    /// The partial autocorrelations.
    std::vector<double> reflections_;
    double samples_;
};

}  // namespace covey
