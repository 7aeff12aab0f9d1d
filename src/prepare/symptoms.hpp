// Signs that numbers are not yet what should be clustered. Each function judges the given columns of samples x
// variables, by a bounded part of them where that will do, and passes over missing cells.
#pragma once

#include <covey/core/types.hpp>

#include <span>
#include <vector>

namespace covey {

using ColumnList = std::span<const Index>;

/// The share of the columns that wander from sample to sample, as prices do, instead of returning to a mean.
double share_of_levels(const MatrixView& values, ColumnList columns);

/// Whether they are 0, 1, 2 and so on.
bool are_whole_from_zero(const MatrixView& values, ColumnList columns);

/// Whether they are whole numbers from 0 up, on no bounded scale, that vary at least as Poisson counts do.
bool look_like_counts(const MatrixView& values, ColumnList columns);

/// The standard deviation of the samples' totals over their mean.
double variation_of_totals(const MatrixView& values, ColumnList columns);

/// Whether each sample's values are parts of the same round whole, such as 1 or 100.
bool look_like_shares(const MatrixView& values, ColumnList columns);

struct SuspectCodes {
    std::vector<double> codes;
    Index cells = 0;
    Index first_column = 0;
};

/// Whether a column with these extremes may hold one of the codes below.
bool may_hold_code(double least, double greatest);

/// Numbers such as -99 and 999 that lie far outside the other values of their columns. Among counts, whose tails are
/// long, only negative ones are suspect.
SuspectCodes find_missing_codes(const MatrixView& values, ColumnList columns, bool are_counts, int threads);

/// The columns that are the sum or the mean of several others, some of which may be reversed. Those of `named` need
/// only follow the sum of all others closely.
std::vector<Index> find_totals(const MatrixView& values, ColumnList columns, ColumnList named);

}  // namespace covey
