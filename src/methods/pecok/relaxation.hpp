#pragma once

#include "solvers/sdp.hpp"

#include <covey/methods/pecok.hpp>

namespace covey {

struct RelaxationFit {
    Partition partition;
    Optimality optimality;
};

/// PECOK's semidefinite program (eq. 19): the largest <W, B> over positive semi-definite B >= 0 with unit row sums and
/// trace K. `cost` is W, a matrix of the space; both must outlive this object. Without K the trace is free, and W
/// should carry a penalty on its diagonal. Calls are collective over the context.
class PecokRelaxation {
public:
    PecokRelaxation(const SymmetricSpace& space, const Matrix& cost, std::optional<Index> clusters, Context context);

    /// Polishes the partition, and bounds the program by the dual point that Iguchi, Mixon, Peterson and Villar build
    /// from it. The bound holds for any partition, and meets a good one. Costs one Cholesky factorisation, or the
    /// eigenvalues of one matrix.
    [[nodiscard]] RelaxationFit certify(const Partition& partition) const;

    /// ADMM from the partition. Returns the best of it and of the iterates' roundings. The automatic solver leaves a
    /// costly program unconverged once it has stalled.
    [[nodiscard]] RelaxationFit solve(const Partition& start, const PecokOptions& options) const;

private:
    [[nodiscard]] double bound_from(const Partition& partition) const;
    [[nodiscard]] KMeansResult polished(const Partition& partition) const;
    [[nodiscard]] Eigensolver back_end() const;

    const SymmetricSpace& space_;
    const Matrix& cost_;
    std::optional<Index> clusters_;
    SdpConstraints constraints_;
    Context context_;
};

}  // namespace covey
