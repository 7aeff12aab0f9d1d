// Samples that are known by their covariance alone: a supplied matrix, or one estimated from pairs of present cells.
#pragma once

#include "association/sample.hpp"
#include "prepare/variables.hpp"

namespace covey {

/// Checks that a supplied matrix is a covariance and makes it exactly symmetric; either triangle may be missing.
/// Variables that have only row names get those. Throws `InputError` with the offending entry.
void check_supplied_covariance(Matrix& matrix, Description& description);

/// Sets aside variables without a variance, and applies the options that make sense for a covariance. Collective.
Sample sample_of_supplied_covariance(Matrix matrix, Index samples, Variables& variables, const Description& description,
                                     const PreparationOptions& options, const Context& context);

/// Each pair's correlation over the samples in which both are present, scaled by each variable's own deviation.
/// The sample count is the mean number of such samples. 7 n p^2 flops and 4 p^2 numbers on every rank.
Sample sample_of_pairwise_covariance(Matrix values, const std::string& file_name, const Context& context);

/// Whether a table that was given as data is square and symmetric.
bool looks_like_covariance(const Matrix& values);

}  // namespace covey
