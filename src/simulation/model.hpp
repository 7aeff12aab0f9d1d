#pragma once

#include "core/option_set.hpp"
#include "core/table.hpp"
#include "parallel/context.hpp"

#include <covey/core/dataset.hpp>
#include <covey/core/partition.hpp>

#include <memory>

namespace covey {

/// One draw from a model.
struct Simulation {
    Dataset data;
    /// What the draw came from, under the names that the matching subcommand gives its estimates, such as `labels`.
    /// Stored under /truth in the data file.
    Record truth;
    /// For `covey score`. `--truth FILE.csv` receives the first; the others go to FILE_name.csv.
    std::vector<Table> truth_tables;
};

/// A simulation model with its settings.
class Model {
public:
    virtual ~Model() = default;

    /// Binds the settings, among them `samples` (-n), `variables` (-p) and `clusters` (-k) where they apply.
    virtual void declare(OptionSet& options) = 0;

    /// The draw depends only on the settings and `context.seed`. Uses this rank's threads; not collective.
    /// Throws `InputError` for settings that do not go together.
    [[nodiscard]] virtual Simulation draw(const Context& context) const = 0;
};

/// The sizes that most models take.
struct ModelSize {
    Index samples = 300;
    Index variables = 200;
    Index clusters = 10;

    void declare(OptionSet& options);
    /// Clusters of neighbouring variables, as equal in size as can be, after `singletons` clusters of one.
    /// Throws `InputError` if there are more clusters than variables.
    [[nodiscard]] Partition equal_clusters(Index singletons = 0) const;
};

/// Clusters of neighbouring variables, in proportion to `sizes` as far as that leaves none empty.
Partition clusters_in_proportion(Index variables, const std::vector<double>& sizes);

/// Names the variables v1, v2, ... and records the partition as `labels` and as the first truth table.
Simulation simulation_of(Matrix values, const Partition& truth);

}  // namespace covey
