#pragma once

#include "association/sample.hpp"

#include <covey/core/dataset.hpp>
#include <covey/core/partition.hpp>

#include <string>
#include <vector>

namespace covey {

class RawColumns;
struct SampleFacts;

/// The data as a subcommand analyses them, and the way back to the user's variables.
struct Input {
    /// The variables that are analysed.
    Sample sample;
    /// Every variable of the file, in its order.
    std::vector<std::string> variable_names;
    /// For each column of `sample`, its position in `variable_names`.
    std::vector<Index> kept;
    /// For each variable of the file, why it was set aside; empty for those kept.
    std::vector<std::string> reasons;
    /// One for each row of `sample`, or none.
    std::vector<std::string> sample_names;
    /// The names of the data sets of `sample`, if there are several.
    std::vector<std::string> data_sets;
    /// As in `Description`.
    Record annotations;
    /// In place of `sample` under `PreparationOptions::replay`: not centred, and with NaN for missing cells.
    std::shared_ptr<RawColumns> unfitted;
    /// As in `Dataset`.
    std::vector<Index> shape;
    std::vector<std::vector<std::string>> level_names;
    /// What was read and done to it; summary.json shows it under `input`.
    Record description;
    /// As in `Description`.
    Record image;
    /// What preparation estimated from held data; see prepare/replay.hpp.
    Record fitted;
    /// What the values showed of each sample. Only the coordinator is sure to have it, and only of held data.
    std::shared_ptr<SampleFacts> sample_facts;
    /// False on the ranks that write no file: their tables of variables have no rows, and so take no memory.
    bool lists_variables = true;

    /// The names of the columns of `sample`.
    [[nodiscard]] std::vector<std::string> kept_names() const;

    /// The first column of a table of variables.
    [[nodiscard]] std::vector<std::string> listed_names() const {
        return lists_variables ? variable_names : std::vector<std::string>();
    }

    /// Such a column: one value for each variable of the file, from one for each kept variable.
    template <class T>
    [[nodiscard]] std::vector<T> spread(const std::vector<T>& values, const T& otherwise) const {
        if (!lists_variables) return {};
        std::vector<T> all(variable_names.size(), otherwise);
        for (std::size_t column = 0; column < kept.size(); ++column) all[kept[column]] = values[column];
        return all;
    }

    /// The column of `reasons`, with these for the kept variables, if there are any.
    [[nodiscard]] std::vector<std::string> reasons_with(const std::vector<std::string>& of_kept) const;

    /// The columns of clusters.csv: variable, cluster, then `columns`, then reason. `columns` are lists over the kept
    /// variables, and may include a `reason` for those that the method leaves unassigned. Variables set aside get 0
    /// in lists of integers, and otherwise empty cells.
    [[nodiscard]] Record clusters_table(const Partition& partition, const Record& columns = {}) const;

    /// The columns of scores.csv: sample, cluster1, cluster2, ...
    [[nodiscard]] Record scores_table(Matrix scores) const;
};

/// Complete data, such as a simulation's, with every variable kept.
Input input_of(Dataset dataset, int threads);

}  // namespace covey
