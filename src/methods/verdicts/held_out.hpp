#pragma once

#include "methods/verdicts/judged_clusters.hpp"

#include <covey/methods/factor.hpp>

namespace covey {

/// How a cluster fares when it is found in one half of the samples and tested in the other. Its *counterpart* in a half
/// is the most similar cluster there. NaN stands for no test.
struct HeldOut {
    /// The mean Jaccard index with the counterparts.
    double recurrence;
    /// Their mean cohesion in the samples that they were not fitted on.
    double cohesion;
    /// The same in standard errors of unrelated variables.
    double deviate;
};

/// The first few fits to halves of the samples. Not collective.
class HeldOutTests {
public:
    HeldOutTests(const JudgedClusters& clusters, const HalfFits& halves);

    /// The sets whose panels must be at hand for a cluster's test.
    [[nodiscard]] std::vector<const SignedCluster*> tested_sets(Index cluster) const;
    [[nodiscard]] HeldOut operator()(Index cluster, const Columns& at_hand) const;

private:
    struct Half {
        /// For each variable of the sample; negative for one that is in no cluster or was not fitted.
        std::vector<Index> labels;
        std::vector<SignedCluster> clusters;
        std::vector<Index> held_out_rows;
    };

    struct Counterpart {
        const Half* half;
        const SignedCluster* cluster;
        double likeness;
    };

    [[nodiscard]] std::vector<Index> fitted_members(Index cluster) const;
    [[nodiscard]] std::vector<Counterpart> counterparts(Index cluster) const;

    const JudgedClusters& clusters_;
    std::vector<bool> is_fitted_;
    std::vector<Half> halves_;
};

}  // namespace covey
