// The penalised likelihood problem that the precision solvers share. For a correlation matrix S, minimise over P > 0
//   tr(S P) - log det P + sum over a != b of L_ab |P_ab| + w * sum over groups k of |P_k|,
// where |P_k| is the Frobenius norm of the off-diagonal entries that join two members of group k.
#pragma once

#include <covey/core/partition.hpp>

#include <functional>
#include <vector>

namespace covey {

struct PrecisionPenalty {
    /// L, symmetric. The diagonal is ignored; an infinite entry forbids the edge.
    Matrix entries;
    /// Every variable is in a group.
    Partition groups;
    /// w.
    double group_weight = 0;
};

struct PrecisionLimits {
    /// The largest `optimality_residual` that counts as converged.
    double tolerance = 1e-7;
    Index iterations = 2000;
};

struct PrecisionFit {
    /// Exactly symmetric and positive definite, with exact zeros.
    Matrix precision;
    /// The inverse of `precision`.
    Matrix covariance;
    double residual = 0;
    /// The solver's own measure of progress after each iteration.
    std::vector<double> history;
    bool converged = true;
};

/// L is `within` inside a group and `between` elsewhere.
PrecisionPenalty two_level_penalty(const Partition& groups, double within, double between, double group_weight);

/// The graphical lasso's penalty on `size` variables.
PrecisionPenalty uniform_penalty(Index size, double weight);

/// For each group, the norm of `entry(a, b)` over its ordered pairs a != b.
template <class Entry>
Vector group_norms(const Partition& groups, const Entry& entry) {
    Vector squares = Vector::Zero(groups.cluster_count());
    for (const auto& members : groups.members()) {
        double sum = 0;
        for (const Index b : members) {
            for (const Index a : members) {
                const double value = a == b ? 0 : entry(a, b);
                sum += value * value;
            }
        }
        squares[groups[members.front()]] = sum;
    }
    return squares.cwiseSqrt();
}

/// tr(S P) - log det P; infinite unless P is positive definite. One Cholesky factorisation.
double gaussian_loss(const Matrix& correlation, const Matrix& precision);

/// The largest violation of the subgradient conditions at P, in units of correlation; 0 at the minimiser. O(p^2).
double optimality_residual(const Matrix& correlation, const PrecisionPenalty& penalty, const Matrix& precision,
                           const Matrix& covariance);

/// Completes a solver's iterate with its inverse and residual. An iterate that is not positive definite, which only
/// one far from the minimiser can be, has its diagonal raised until it is. O(p^3).
PrecisionFit assess_precision(const Matrix& correlation, const PrecisionPenalty& penalty, Matrix precision,
                              const PrecisionLimits& limits, std::vector<double> history);

/// Sets of variables between which the minimiser is zero, and whose problems share no term: the connected components
/// of |S_ab| > L_ab, joined where the group penalty couples them. O(p^2).
Partition independent_blocks(const Matrix& correlation, const PrecisionPenalty& penalty);

/// Solves the problem of one block, given its members and its parts of S and of the penalty.
using PrecisionBlockSolver = std::function<PrecisionFit(const std::vector<Index>& members, const Matrix& correlation,
                                                        const PrecisionPenalty& penalty)>;

/// The whole minimiser from those of the independent blocks, which are solved in order.
PrecisionFit solve_by_blocks(const Matrix& correlation, const PrecisionPenalty& penalty,
                             const PrecisionBlockSolver& solve);

/// A positive definite W within the penalty's reach of S, |W_ab - S_ab| <= L_ab, on the line from S to the correlation
/// matrix `target`. Its existence proves that there is a minimiser; throws `InputError` if the line holds none.
Matrix feasible_covariance(const Matrix& correlation, const PrecisionPenalty& penalty, const Matrix& target);

}  // namespace covey
