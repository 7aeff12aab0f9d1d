// Warnings that the new samples of `apply` are not comparable with the clustered ones, or not new.
#pragma once

#include "analysis/apply/new_samples.hpp"

namespace covey {

/// For the prepared `values` of the members that are present, about to be scored on the stored scale. A pass.
void warn_of_other_scale(const StoredClusters& stored, const NewSamples& samples, const Columns& values,
                         const Context& context);

/// For samples in which the clusters are about to be tested. `scores` is their table of that name.
void warn_of_old_samples(const StoredClusters& stored, const Record& scores, const Context& context);

/// The same for their donors, subjects or families, if both sides name them.
void warn_of_old_units(const StoredClusters& stored, const Input& input, const Context& context);

}  // namespace covey
