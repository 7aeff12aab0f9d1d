#pragma once

#include <covey/core/types.hpp>

#include <string>
#include <vector>

namespace covey {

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
    /// samples. They stay with their ranks if MPI runs with MPI_THREAD_MULTIPLE and the analysis allows it.
    bool is_share = false;
};

}  // namespace covey
