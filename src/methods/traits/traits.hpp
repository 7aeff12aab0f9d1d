#pragma once

#include "methods/inference/serial.hpp"
#include "parallel/context.hpp"

#include <string>

namespace covey {

/// One trait against each cluster's score.
struct TraitTests {
    /// Why there are no tests, as a predicate of the trait; otherwise empty.
    std::string obstacle;
    Index samples = 0;
    /// Whether the p-values allow for correlation between neighbouring samples.
    bool serial = false;
    /// For a trait of one column, the slope with both sides scaled to variance 1 after the covariates: among
    /// independent samples, the partial correlation. For more columns, the root of the share of variance explained.
    Vector effects;
    Vector p_values;
    /// What the p-values would be among independent samples.
    Vector naive_p_values;
    /// The trait's columns x clusters.
    Matrix slopes;
};

/// The F test of each column of `scores` on the columns of `trait`, given a constant and the `covariates`, over the
/// samples in which neither of these is NaN. Among serially dependent samples the fit is by generalised least squares
/// with autoregressive errors, which the test estimates as if there were no effect, as far as is plausible. A score
/// that holds NaN or does not vary gets NaN. O(n K q^2) for q columns in all. Not collective.
TraitTests test_trait(const Matrix& scores, const Matrix& trait, const Matrix& covariates, Dependence dependence);

}  // namespace covey
