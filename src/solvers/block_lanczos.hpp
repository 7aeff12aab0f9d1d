#pragma once

#include "kernels/dense.hpp"
#include "parallel/context.hpp"

#include <functional>

namespace covey {

struct IteratedPairs {
    Eigenpairs pairs;
    /// False if the products ran out first.
    bool is_steady = false;
};

/// The leading eigenpairs of a positive semidefinite matrix A, as many as `start` has columns, from at most 8 products
/// `times(V)` = A V. It stops once the eigenvalues that stand clear of the last are steady to a thousandth. Those in a
/// crowd, such as noise, come out a little low. The coordinator keeps the basis, and solves problems only of its size.
IteratedPairs leading_eigenpairs(Matrix start, const std::function<Matrix(const Matrix&)>& times,
                                 const Context& context);

/// Gives all ranks those that one has.
void broadcast_pairs(Eigenpairs& pairs, Index order, Index count, int root, const Communicator& comm);

/// The coordinator's pairs of these sizes, on every rank. On unlike processors, ranks that each solved a problem could
/// differ in the signs of its vectors.
Eigenpairs solve_on_coordinator(Index order, Index count, const std::function<Eigenpairs()>& solve,
                                const Communicator& comm);

}  // namespace covey
