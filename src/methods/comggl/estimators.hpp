// The estimators of a graph and its communities, for given penalties.
#pragma once

#include "parallel/context.hpp"
#include "solvers/precision_problem.hpp"

#include <covey/methods/comggl.hpp>

namespace covey {

struct GraphEstimate {
    PrecisionFit fit;
    Partition communities;
    /// False if the communities kept changing, and were held fixed so that the fit could finish.
    bool settled = true;
};

/// The joint estimator's penalty once the communities are fixed: an edge between two of them costs `link` more.
PrecisionPenalty joint_penalty(const GraphPenalties& penalties, const Partition& communities);

/// Whether the options ask for the precision step by ADMM.
bool uses_admm(const ComgglOptions& options);

/// The precision step, by the solver of the options. `start` may be null. Collective if it uses ScaLAPACK.
PrecisionFit fit_precision(const Matrix& correlation, const PrecisionPenalty& penalty, const PrecisionFit* start,
                           const ComgglOptions& options, const Context& context);

/// Lowers the joint objective over the precision matrix P and the communities in turn, from those of `start`:
///   tr(S P) - log det P + (lambda1 + lambda3) sum |P_ab| + lambda2 sum |P_k| - lambda3 excess_weight(|P|,
///   communities).
/// The degrees in the last term are those of the first fit. Collective if it uses ScaLAPACK.
GraphEstimate estimate_jointly(const Matrix& correlation, const GraphPenalties& penalties, const GraphEstimate& start,
                               const ComgglOptions& options, const Context& context);

/// ComGGL1 or ComGGL2: a fixed point of the steps in the paper's section 4.1. Step 6 leaves X out, so P for given
/// labels and X for given P are convex problems, which are solved in turn. Collective if it uses ScaLAPACK.
GraphEstimate estimate_as_printed(const Matrix& correlation, const GraphPenalties& penalties, const PrecisionFit& start,
                                  const ComgglOptions& options, const Context& context);

/// The second step of `sbm_sdp` (eq. 8), `gsbm` (eq. 9) or `cord`: `count` communities of a graphical lasso's fit.
/// An SDP that does not converge clears `converged`. Collective.
GraphEstimate add_communities(PrecisionFit fit, Index count, const ComgglOptions& options, const Context& context);

/// The first step of the cluster graphical lasso: linkage on 1 - |correlation|. Serial.
Partition correlation_clusters(const Matrix& correlation, Index count, GraphMethod method);

}  // namespace covey
