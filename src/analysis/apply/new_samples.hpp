#pragma once

#include "analysis/input/input.hpp"
#include "analysis/input/input_options.hpp"
#include "analysis/stored_clusters.hpp"

namespace covey {

/// New data, in the variables of a result.
struct NewSamples {
    Input input;
    /// The result's variables that the new data have, ascending.
    std::vector<Index> present;
    /// The column of each in the input.
    std::vector<Index> columns;
    /// Those variables, prepared by themselves; until they are scored, only if `input.unfitted` is null.
    Sample own;
};

/// Gives the input options that the user left alone the values that made the result, and says so. How a file is laid
/// out carries over only to a file with the same ending.
void inherit_input_options(const StoredClusters& stored, const OptionSet& options, const Context& context);

/// Reads `data`, or else the file, and matches the variables by name. Collective.
NewSamples load_new_samples(const StoredClusters& stored, std::vector<Dataset> data, InputOptions options,
                            bool by_itself, const Context& context);

}  // namespace covey
