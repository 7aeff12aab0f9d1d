// Clusters x what is known of the samples.
#pragma once

#include "analysis/input/input.hpp"
#include "methods/scores/signed_cluster.hpp"

namespace covey {

/// One thing that is known of the samples, and what it does to each cluster.
struct FactColumn {
    std::string name;
    /// Its groups; 0 if it is a number.
    Index groups = 0;
    /// Whether numbers are what names these groups.
    bool is_numbered = false;
    /// `explained_share` and `tied_share` of each cluster.
    Vector explained;
    Vector tied;
    /// Their means over the clustered variables.
    double mean_explained = 0;
    double mean_tied = 0;
};

struct FactTable {
    std::vector<FactColumn> columns;
    /// Among ratings: the `mirrored_clusters`.
    std::vector<std::pair<Index, Index>> mirrored;

    /// Null if all samples are alike in it.
    [[nodiscard]] const FactColumn* find(std::string_view name) const;
    /// The columns of sample_check.csv.
    [[nodiscard]] Record rows() const;
};

/// From the input's annotations and facts, by a bounded part of the samples and of each cluster's members.
/// `standardised` has the sample's columns as the method saw them. Collective; only the coordinator gets it.
FactTable tabulate_facts(const Input& input, const Columns& standardised, const std::vector<SignedCluster>& clusters,
                         const Matrix& scores, const Communicator& comm);

}  // namespace covey
