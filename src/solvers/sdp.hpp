#pragma once

#include "solvers/kmeans.hpp"
#include "solvers/spectral_set.hpp"

#include <functional>
#include <limits>
#include <optional>

namespace covey {

struct SdpOptions {
    /// On the relative duality gap; the relative infeasibility may be ten times as large.
    double tolerance = 1e-6;
    Index max_iterations = 5000;
    /// A first guess at X, as a matrix of the space; may be empty.
    std::function<Matrix()> start = {};
    /// A feasible point that is known already, with its value.
    KMeansResult incumbent = {};
    /// Makes a feasible point from an iterate's factor; may be empty. Called now and then, on all ranks. The solver
    /// keeps the best one, and stops as soon as the bound proves it optimal.
    std::function<KMeansResult(const Matrix& factor)> round = {};
    /// Stop, unconverged, once rounding finds nothing better and the bound is not closing in on the incumbent.
    bool stop_when_stalled = false;
};

struct SdpResult {
    /// <cost, X> of the last iterate, which is feasible only to the tolerance.
    double value = 0;
    /// The value of a feasible dual point: no feasible X exceeds it, converged or not.
    double bound = std::numeric_limits<double>::infinity();
    bool converged = false;
    /// Whether the bound meets `incumbent`, up to rounding.
    bool certified = false;
    Index iterations = 0;
    /// F, p x rank, with X = F F' and orthogonal columns. A rank in the hundreds is cut to the leading columns.
    Matrix factor;
    KMeansResult incumbent;
};

/// Maximises <cost, X> by over-relaxed ADMM with an adaptive step. `cost` is a matrix of the space. An iteration takes
/// O(p^2 r) while X has low rank r, and one eigendecomposition otherwise; six matrices of the space are held at most.
/// Collective over the context, whose coordinator takes every decision. Shows progress and saves checkpoints.
SdpResult solve_sdp(const SymmetricSpace& space, const Matrix& cost, const SdpConstraints& constraints,
                    const SdpOptions& options, const Context& context);

/// k-means on the columns of X = F F'. Serial.
Partition round_sdp(const Matrix& factor, Index k, const KMeansOptions& options = {});

/// Whether a bound proves a value optimal: they differ by the rounding of the larger of the bound and ||cost||_F.
bool bound_is_met(double bound, double value, double cost_norm);

}  // namespace covey
