#pragma once

#include "parallel/communicator.hpp"

#include <vector>

namespace covey {

/// A BLACS grid over all ranks of a communicator, and the ScaLAPACK routines for square matrices of one order on it.
/// A matrix is passed as this rank's entries, `rows().size()` x `columns().size()`. Every call is collective.
class ProcessGrid {
public:
    virtual ~ProcessGrid() = default;

    /// The global rows and columns that this rank holds, ascending; either may be empty.
    [[nodiscard]] const std::vector<Index>& rows() const { return rows_; }
    [[nodiscard]] const std::vector<Index>& columns() const { return columns_; }

    /// The eigenvalues of a symmetric matrix, ascending and bitwise equal on all ranks (pdsyev).
    [[nodiscard]] virtual Vector eigenvalues(Matrix matrix) const = 0;

    /// The same, and replaces the matrix by its eigenvectors (pdsyevd). Holds three more matrices meanwhile.
    [[nodiscard]] virtual Vector diagonalise(Matrix& matrix) const = 0;

    /// F F', where F is the first `count` columns of the matrix (pdgemm).
    [[nodiscard]] virtual Matrix times_own_transpose(const Matrix& matrix, Index count) const = 0;

protected:
    std::vector<Index> rows_;
    std::vector<Index> columns_;
};

}  // namespace covey
