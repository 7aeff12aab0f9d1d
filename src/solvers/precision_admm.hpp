#pragma once

#include "solvers/precision_problem.hpp"
#include "solvers/symmetric_space.hpp"

namespace covey {

/// The x > 0 with x - 1/x = value: what the proximal map of -log det does to an eigenvalue.
double log_barrier_root(double value);

/// Solves the problem by ADMM, block by block: one eigendecomposition an iteration, by the chosen back end. Collective
/// if that is ScaLAPACK. Arguments and result are whole on every rank.
PrecisionFit precision_by_admm(const Matrix& correlation, const PrecisionPenalty& penalty,
                               const PrecisionLimits& limits, Eigensolver eigensolver, const Context& context);

}  // namespace covey
