#pragma once

#include "association/sample.hpp"

#include <covey/methods/love.hpp>

namespace covey {

/// A sample as columns Y of unit length and standard deviations d: correlations are Y'Y, covariances diag(d) Y'Y
/// diag(d). A variable that is constant, as can happen in half a sample, has a zero column.
struct Standardised {
    Matrix columns;
    /// In multiples of `unit`, so that no step depends on the scale of the data.
    Vector deviations;
    double unit = 1;
    Index sample_count = 0;

    [[nodiscard]] Index variable_count() const { return columns.cols(); }

    [[nodiscard]] double correlation(Index a, Index b) const { return columns.col(a).dot(columns.col(b)); }

    /// The size of a variable as the rule sees it: `equal` works on covariances, `parallel` on correlations.
    [[nodiscard]] double scale(Index variable, PureRule rule) const {
        return rule == PureRule::equal ? deviations[variable] : 1;
    }

    /// sqrt(log p / n), the order of the largest error among the correlations.
    [[nodiscard]] double error_rate() const;
};

/// The unit is the root of the variance-weighted mean variance. Every rank gets all the columns.
Standardised standardise(const Sample& sample, Measure measure, int threads);

/// The same for some units of the sample and a given `unit`, into the memory that `part` may already hold.
void standardise_units(const Sample& sample, const std::vector<Index>& units, Measure measure, double unit, int threads,
                       Standardised& part);

/// Y Y', rows x rows, from tiles that ranks and threads share. Cost n^2 p.
Matrix row_products(const Matrix& columns, const Context& context);

}  // namespace covey
