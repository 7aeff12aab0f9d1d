// What a result keeps so that its clusters can be related and applied without the data.
#pragma once

#include "analysis/input/input.hpp"
#include "methods/scores/signed_cluster.hpp"
#include "result/findings.hpp"

namespace covey {

/// Adds model/ (the scales of the clusters' members and of their sums), samples/, scores where the method gives none,
/// and the table of strengths in each data set. A few numbers for each member; nothing without observations.
/// Collective.
void add_score_model(Findings& findings, const Input& input, const std::vector<std::string>& covariates,
                     const Context& context);

/// samples/: the annotations, and the degrees of freedom that preparation took from the samples.
Record sample_entries(const Input& input);

/// Of those, `annotations` and `annotation_N`, since a column's name need not suit HDF5.
Record annotation_entries(const Record& annotations);

/// latent/: what links are estimated from. `standardised` has columns of variance 1.
Record latent_entries(const Columns& standardised, const std::vector<SignedCluster>& clusters, const Context& context);

/// The clusters without the members that the result marks as not pure.
std::vector<SignedCluster> pure_members(const Record& arrays, const std::vector<SignedCluster>& clusters);

/// The members whose sums are the scores: a variable in several clusters counts for the one that it is labelled with.
std::vector<SignedCluster> labelled_members(const Record& arrays, const std::vector<SignedCluster>& clusters);

/// The variables that are in some cluster, ascending.
std::vector<Index> all_members(const std::vector<SignedCluster>& clusters);

}  // namespace covey
