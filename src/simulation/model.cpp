#include "simulation/model.hpp"

#include "core/labels.hpp"
#include "core/text.hpp"
#include "simulation/block_models.hpp"
#include "simulation/comggl_model.hpp"
#include "simulation/ising_model.hpp"
#include "simulation/loadings_model.hpp"
#include "simulation/love_model.hpp"
#include "simulation/matrix_models.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

#include <cmath>
#include <numeric>

namespace covey {

std::span<const ModelEntry> models() {
    static constexpr std::array<ModelEntry, 13> entries{{
        {"m1", "equal clusters with correlated latent variables and unequal noise", make_m1_model},
        {"m2", "as m1, with a cluster covariance that is not positive semi-definite", make_m2_model},
        {"m1s", "as m1, with five clusters of one variable", make_m1s_model},
        {"m1p", "as m1, with slightly correlated noise", make_m1p_model},
        {"blocks", "equal clusters, independent unit factors, unit noise", make_blocks_model},
        {"loadings", "blocks with signed, unequal loadings", make_loadings_model},
        {"copula", "block correlations behind bimodal margins", make_copula_model},
        {"ising", "binary variables of the Ising block model", make_ising_model},
        {"love", "overlapping clusters with pure variables", make_love_model},
        {"comggl", "a sparse precision matrix with communities", make_comggl_model},
        {"matrix", "matrix samples with row and column clusters", make_matrix_model},
        {"nested", "matrix samples clustered by mean, then by covariance", make_nested_model},
        {"tensor", "three-way samples with clusters in every mode", make_tensor_model},
    }};
    return entries;
}

std::unique_ptr<Model> make_model(std::string_view name) {
    std::vector<std::string> known;
    for (const ModelEntry& entry : models()) {
        if (entry.name == name) return entry.make();
        known.emplace_back(entry.name);
    }
    throw InputError(fmt::format("unknown model '{}'; did you mean '{}'?", name, nearest_word(name, known)));
}

void ModelSize::declare(OptionSet& options) {
    options.add("samples", samples, "number of samples").letter('n').at_least(1);
    options.add("variables", variables, "number of variables").letter('p').shown_as("P").at_least(1);
    options.add("clusters", clusters, "number of clusters").letter('k').shown_as("K").at_least(1);
}

Partition ModelSize::equal_clusters(Index singletons) const {
    if (clusters > variables || clusters <= singletons) {
        throw InputError(fmt::format("-k must be from {} to the number of variables, {}", singletons + 1, variables));
    }
    std::vector<Index> labels = indices(variables);
    for (Index a = singletons; a < variables; ++a) {
        labels[a] = singletons + (a - singletons) * (clusters - singletons) / (variables - singletons);
    }
    return Partition(std::move(labels));
}

Partition clusters_in_proportion(Index variables, const std::vector<double>& sizes) {
    const double total = std::accumulate(sizes.begin(), sizes.end(), 0.0);
    std::vector<Index> labels;
    double so_far = 0;
    for (Index k = 0; k < std::ssize(sizes); ++k) {
        so_far += sizes[k];
        const Index end = std::llround(so_far / total * static_cast<double>(variables));
        labels.resize(std::clamp<Index>(end, std::ssize(labels) + 1, variables - (std::ssize(sizes) - 1 - k)), k);
    }
    return Partition(std::move(labels));
}

Simulation simulation_of(Matrix values, const Partition& truth) {
    Simulation simulation;
    simulation.data.variable_names = numbered_names("v", values.cols());
    simulation.data.values = std::move(values);
    simulation.truth.set("labels", to_file_labels(truth));
    Record table;
    table.set("variable", simulation.data.variable_names).set("cluster", to_file_labels(truth));
    simulation.truth_tables.push_back({"clusters", std::move(table)});
    return simulation;
}

}  // namespace covey
