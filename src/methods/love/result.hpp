#pragma once

#include "methods/love/mixed_rows.hpp"

namespace covey {

/// Fills in the estimates of `result` from `loadings`, K x p on the rule's scale: in the data's units, with clusters in
/// order of their first variable. Cost O(p K (n + K)). Not collective.
void describe_model(const Standardised& data, const Anchors& anchors, Matrix loadings, const Matrix& latent_precision,
                    LoveResult& result);

/// The best linear predictor of the latent variables, X G^-1 A (A' G^-1 A + C^-1)^-1 with G the noise variances.
/// Cost O(n p K). A pass.
Matrix predict_scores(const Standardised& data, const LoveResult& model, const Context& context);

}  // namespace covey
