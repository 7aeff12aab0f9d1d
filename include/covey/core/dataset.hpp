#pragma once

#include <covey/core/record.hpp>
#include <covey/core/types.hpp>

#include <optional>
#include <string>
#include <vector>

namespace covey {

/// Samples x variables in compressed columns, as SciPy's `csc_matrix` and R's `dgCMatrix` hold them. Other cells are 0.
struct SparseValues {
    Index samples = 0;
    /// Where each column starts among the entries, and where the last one ends.
    std::vector<Index> starts{0};
    /// Each entry's row, from 0 and in any order. Entries of one cell add up.
    std::vector<std::int32_t> rows;
    std::vector<double> values;
};

/// Numbers with their names.
struct Dataset {
    /// Samples x variables; NaN marks a missing cell. Matrix and tensor samples are flattened, last mode fastest.
    Matrix values;
    /// One for each column, or none.
    std::vector<std::string> variable_names;
    /// One for each row, or none.
    std::vector<std::string> sample_names;
    /// {P, Q} or {P, Q, R} when each sample is a matrix or tensor; otherwise empty.
    std::vector<Index> shape;
    /// The names along each mode of `shape`, or none.
    std::vector<std::vector<std::string>> level_names;
    /// Under MPI: these are only this rank's variables, which follow those of the rank before. All ranks have the same
    /// samples. They stay with their ranks if the analysis allows it.
    bool is_share = false;
    /// In place of `values`. They stay sparse where a sparse file's would.
    std::optional<SparseValues> sparse;
    /// What is known of the samples, as a table's text columns are: lists of texts, one for each sample, "" if missing.
    Record annotations;
};

}  // namespace covey
