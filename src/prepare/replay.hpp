// Preparing new samples with what was estimated from old ones. Preparation leaves in a record `fitted`
// the groups of each covariate (levels/NAME), the regression of the variables then held (regressed, coefficients), and
// the means and deviations that standardising removed (means, deviations). Counts and log ratios add the variables that
// made a sample's whole (parts).
#pragma once

#include "prepare/variables.hpp"

namespace covey {

/// Sets aside the variables that were no part of the earlier samples' whole, and warns of parts that are absent.
void keep_earlier_parts(const Replay& replay, Variables& variables, const Context& context);

/// What is worth keeping of `fitted` for the `chosen` of the `kept` variables, under names that suit a file.
Record fit_to_store(const Record& fitted, const std::vector<std::string>& covariates, const std::vector<Index>& kept,
                    const std::vector<Index>& chosen);

/// The stored covariates of new samples, behind a column of ones, with NaN where one is missing. Throws `InputError`
/// for a group that the old samples lacked.
Matrix stored_design(const Record& stored, const Record& annotations, Index samples);

/// Regresses and scales `values` as the stored variables at these positions were.
void replay_fit(const Record& stored, const Matrix& design, const std::vector<Index>& positions, Matrix& values);

}  // namespace covey
