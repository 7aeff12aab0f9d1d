#pragma once

#include "association/sample.hpp"

#include <covey/methods/love.hpp>

namespace covey {

/// A rank stores its part of a standardised sample only up to this size, so that both halves of a small share fit.
inline constexpr double most_copied_bytes = small_share_bytes / 2;

/// A sample as columns Y of unit length and standard deviations d: correlations are Y'Y, covariances diag(d) Y'Y
/// diag(d). A variable that is constant, as can happen in half a sample, has a zero column.
struct Standardised {
    /// With the sample's owners. Large ones are a view of the sample, unless they are its ranks.
    Columns columns;
    /// In multiples of `unit`, so that no step depends on the scale of the data.
    Vector deviations;
    double unit = 1;
    Index sample_count = 0;

    [[nodiscard]] Index variable_count() const { return columns.cols(); }

    /// The size of a variable as the rule sees it: `equal` works on covariances, `parallel` on correlations.
    [[nodiscard]] double scale(Index variable, PureRule rule) const {
        return rule == PureRule::equal ? deviations[variable] : 1;
    }

    /// sqrt(log p / n), the order of the largest error among the correlations.
    [[nodiscard]] double error_rate() const;
};

/// The unit is the root of the variance-weighted mean variance. Collective over the sample's owners.
Standardised standardise(const Sample& sample, Measure measure, int threads);

/// The same for some units of the sample and a given `unit`.
Standardised standardise_units(const Sample& sample, const std::vector<Index>& units, Measure measure, double unit,
                               int threads);

/// Y Y', rows x rows, a strip at a time. Cost n^2 p.
Matrix row_products(const Columns& columns, const Context& context);

/// |Y'Y|_F^2, from the smaller of Y'Y and Y Y', of which only strips are formed.
double gram_energy(const Columns& columns, const Context& context);

/// V'Y on every rank, with the very numbers that `dot_product` gives. A pass.
Matrix dot_products(const Matrix& vectors, const Columns& columns, const Context& context);

}  // namespace covey
