#pragma once

#include "core/option_set.hpp"
#include "kernels/dense.hpp"
#include "parallel/context.hpp"

#include <covey/solvers/eigensolver.hpp>

#include <functional>
#include <memory>
#include <vector>

namespace covey {

class ProcessGrid;

inline constexpr std::array<Named<Eigensolver>, 3> eigensolver_names{
    {{"auto", Eigensolver::automatic}, {"lapack", Eigensolver::lapack}, {"scalapack", Eigensolver::scalapack}}};

/// A solver's own matrices and the eigensolver's workspace.
inline constexpr Index matrices_held_by_a_solver = 6;

/// Whether iterations on matrices of this order should be block-cyclic. `automatic` says so on several ranks when the
/// order is large, or when whole matrices would not fit. Never so where there is no MPI, as inside a task.
bool use_scalapack(Eigensolver choice, Index order, const Context& context);

/// Where symmetric p x p matrices live: whole in this process (LAPACK) or block-cyclic over ranks (ScaLAPACK).
///
/// A matrix of the space is a plain `Matrix` of this rank's entries, so entrywise steps are ordinary Eigen code on both
/// back ends. Vectors and thin (p x few) matrices are held whole by every rank. Calls that mix entries are collective
/// over `comm()`. The back ends, and different numbers of ranks, agree to rounding.
class SymmetricSpace {
public:
    /// Whole matrices. Makes no MPI call, so it is safe inside a task. Results do not depend on `threads`.
    explicit SymmetricSpace(Index order, int threads = 1);
    /// Block-cyclic over the context's ranks if `use_scalapack` says so, and otherwise whole on each of them.
    SymmetricSpace(Index order, Eigensolver choice, const Context& context);

    [[nodiscard]] Index order() const { return order_; }
    [[nodiscard]] bool is_block_cyclic() const { return grid_ != nullptr; }
    [[nodiscard]] const Communicator& comm() const { return comm_; }

    /// Local entry (i, j) is entry (rows()[i], columns()[j]) of the whole.
    [[nodiscard]] const std::vector<Index>& rows() const { return rows_; }
    [[nodiscard]] const std::vector<Index>& columns() const { return columns_; }

    /// Calls `visit(i, j, a, b)` for each local entry (i, j), which is entry (a, b) of the whole.
    template <class Visit>
    void for_each(const Visit& visit) const {
        for (Index j = 0; j < std::ssize(columns_); ++j) {
            for (Index i = 0; i < std::ssize(rows_); ++i) visit(i, j, rows_[i], columns_[j]);
        }
    }

    /// Calls `visit(i, j)` for each local entry on the diagonal of the whole.
    template <class Visit>
    void for_each_diagonal(const Visit& visit) const {
        for (const auto& [i, j] : diagonal_) visit(i, j);
    }

    /// The matrix with entries `entry(a, b)`.
    template <class Entry>
    [[nodiscard]] Matrix generate(const Entry& entry) const {
        Matrix matrix(std::ssize(rows_), std::ssize(columns_));
        for_each([&](Index i, Index j, Index a, Index b) { matrix(i, j) = entry(a, b); });
        return matrix;
    }

    /// This rank's entries of a matrix that it holds whole.
    [[nodiscard]] Matrix from_whole(Matrix whole) const;
    /// The whole matrix, on every rank.
    [[nodiscard]] Matrix gather(const Matrix& matrix) const { return first_columns(matrix, order_); }
    [[nodiscard]] Matrix first_columns(const Matrix& matrix, Index count) const {
        return whole_columns(matrix, {0, count});
    }
    [[nodiscard]] Matrix whole_columns(const Matrix& matrix, Range columns) const;
    [[nodiscard]] Vector column(const Matrix& matrix, Index column) const;
    [[nodiscard]] Vector diagonal(const Matrix& matrix) const;

    /// The total of every rank's term, such as `matrix.squaredNorm()`.
    [[nodiscard]] double sum(double term) const;
    /// The sum of A_ab B_ab.
    [[nodiscard]] double dot(const Matrix& left, const Matrix& right) const;
    /// A V for a thin p x r matrix: 2 p^2 r flops.
    [[nodiscard]] Matrix multiply(const Matrix& matrix, const MatrixView& thin) const;
    /// out = F F' for a thin p x r matrix: 2 p^2 r flops, no exchange.
    void outer_product(const MatrixView& thin, Matrix& out) const;

    /// All eigenvalues, descending.
    [[nodiscard]] Vector eigenvalues(Matrix matrix) const;
    /// All eigenvalues, descending, and the vectors as a matrix of the space (see `first_columns`).
    [[nodiscard]] Eigenpairs eigenpairs(Matrix matrix) const;
    /// Q diag(weights) Q' for `eigenpairs`' vectors Q and p weights >= 0. Trailing zero weights cost nothing.
    [[nodiscard]] Matrix compose(Matrix vectors, const Vector& weights) const;
    /// Replaces A = Q diag(l) Q' by Q diag(f(l)) Q', for f >= 0.
    void map_eigenvalues(Matrix& matrix, const std::function<double(double)>& function) const;

private:
    void sum_over_ranks(MatrixRef terms) const;

    Index order_;
    int threads_;
    Communicator comm_;
    std::shared_ptr<const ProcessGrid> grid_;
    std::vector<Index> rows_;
    std::vector<Index> columns_;
    std::vector<std::array<Index, 2>> diagonal_;
};

/// Gives every rank the coordinator's values; the shapes must already agree. Ranks on different processors round
/// differently, so whatever steers a shared iteration passes through here.
void take_from_coordinator(const Communicator& comm, MatrixRef values);

}  // namespace covey
