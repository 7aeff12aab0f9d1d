#pragma once

#include "prepare/raw_columns.hpp"

namespace covey {

/// The covariates that --regress-out names, one row for each sample, with NaN where one is missing. A name is looked
/// for among the annotations, then among the held variables. Numbers give
/// one column, and a text with m levels gives m - 1 indicators; `fitted` gets the levels. Collective.
Matrix covariate_design(const PreparationOptions& options, const Description& description, const Variables& variables,
                        const Columns& values, Record& fitted, const Context& context);

/// Makes annotations of the covariates that are among the held variables. Throws `InputError` for one that is neither.
void annotate_with_covariates(const PreparationOptions& options, const Variables& variables, const Columns& values,
                              Description& description);

/// For each column, the intercept and the slopes of what `regress_out` removes. A pass.
Matrix regression_coefficients(const Matrix& design, const Columns& values, int threads);

/// Replaces each column by its residuals from least squares on a constant and the finite `design`, over the rows in
/// which it is not missing. Collinear covariates are harmless. O(n k) a complete column and O(n k^2) any other.
void regress_out(const Matrix& design, RawColumns& values, int threads);
void regress_out(const Matrix& design, Matrix& values, int threads);

}  // namespace covey
