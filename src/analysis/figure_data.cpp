#include "analysis/figure_data.hpp"

#include "analysis/stored_clusters.hpp"
#include "report/heat_map.hpp"
#include "result/entries.hpp"
#include "solvers/linkage.hpp"

namespace covey {
namespace {

/// From `signs` and `strengths` where the method gives them, from each variable's strongest loading, or from a graph.
Membership membership_under(const Record& arrays, const std::string& prefix) {
    Membership membership{integers_entry(arrays, prefix + "labels"), numbers_entry(arrays, prefix + "signs")};
    const std::vector<double> strengths = prefix.empty() ? numbers_entry(arrays, "strengths") : std::vector<double>();
    for (std::size_t variable = 0; variable < std::min(strengths.size(), membership.weights.size()); ++variable) {
        membership.weights[variable] *= strengths[variable];
    }
    if (const auto* loadings = arrays.find<Matrix>(prefix + "loadings")) {
        membership.weights.clear();
        for (const SignedCluster& cluster : clusters_in(arrays)) membership.sizes.push_back(cluster.size());
        for (Index variable = 0; variable < loadings->rows(); ++variable) {
            const Index label = membership.labels[variable];
            membership.weights.push_back(label == 0 ? 0 : (*loadings)(variable, label - 1));
        }
    }
    if (arrays.contains(prefix + "precision")) {
        membership.weights.assign(membership.labels.size(), 1);
        for (const SignedCluster& cluster : clusters_in(arrays)) {
            for (Index i = 0; i < cluster.size(); ++i) membership.weights[cluster.members[i]] = cluster.signs[i];
        }
    }
    return membership;
}

}  // namespace

void add_heat_map(Findings& findings, const Input& input, const Context& context) {
    findings.arrays.add("heat_map", heat_map_of_sample(input.sample, measure_in(findings.summary),
                                                       membership_under(findings.arrays, ""), context));
}

void add_figure_data(Findings& findings, const Input& input, const Context& context) {
    const Stage stage(context, "figures");
    if (findings.arrays.contains("labels")) add_heat_map(findings, input, context);
    context.comm.on_coordinator([&] {
        Record& arrays = findings.arrays;
        if (const auto* related = arrays.find<Matrix>("cluster_correlations");
            related != nullptr && related->cols() > 1) {
            arrays.set_matrix("cluster_tree",
                              tree_matrix(agglomerate((1 - related->array().abs()).max(0.0), Linkage::average)));
        }
        for (const std::string mode : {"row/", "column/", "slice/"}) {
            const auto* covariance = arrays.find<Matrix>(mode + "covariance");
            if (covariance == nullptr || arrays.contains(mode + "heat_map/values")) continue;
            arrays.add(mode + "heat_map", heat_map_of_covariance(*covariance, membership_under(arrays, mode)));
        }
    });
}

}  // namespace covey
