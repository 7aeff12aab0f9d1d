// Preparing new samples with what was estimated from old ones. Preparation leaves in a record `fitted`
// the groups of each covariate (levels/NAME), the regression (coefficients) with the number of its terms that are not
// of depth (terms), for counts their batches and rates, and
// the means and deviations that standardising removed (means, deviations). Counts and log ratios add the variables that
// made a sample's whole (parts).
#pragma once

#include "prepare/regression.hpp"

namespace covey {

/// Sets aside the variables that were no part of the earlier samples' whole, and warns of parts that are absent.
void keep_earlier_parts(const Replay& replay, Variables& variables, const Context& context);

/// What is worth keeping of `fitted` for the `chosen` of the kept variables, under names that suit a file.
Record fit_to_store(const Record& fitted, const std::vector<std::string>& covariates, const std::vector<Index>& chosen);

/// The stored confounders of new samples, with NaN where a covariate is missing. Throws `InputError` for a group that
/// the old samples lacked.
Matrix stored_covariates(const Record& stored, const Record& annotations, Index samples);
std::optional<Sequencing> stored_sequencing(const Record& stored, const Record& annotations, Vector depths);

/// The terms for which coefficients are stored, beginning with a column of ones.
Matrix stored_terms(const Confounders& confounders);

/// `values` weighed, regressed and scaled as the stored variables at these positions were. Those that are `as_observed`
/// are not regressed, and have their missing cells filled with what the regression predicts. `stored` must outlive
/// them.
Columns replayed(const Record& stored, const Confounders& confounders, std::vector<Index> positions,
                 std::vector<Index> as_observed, const Columns& values);

}  // namespace covey
