#include "methods/cluster/settled.hpp"

#include "association/association.hpp"
#include "association/ranks.hpp"
#include "methods/factor/profiles.hpp"
#include "methods/factor/rules.hpp"
#include "methods/fitted/second_eigenvalues.hpp"
#include "methods/modules/close_pairs.hpp"
#include "parallel/columns/products.hpp"

namespace covey {
namespace {

/// Each member's product with the sum of its cluster, and the sums.
struct ClusterSums {
    ClusterSums(const Columns& columns, const Partition& partition, const Context& context)
        : squares(squared_lengths_of(columns, context.threads)),
          sums(group_sums(columns, groups_by_label(partition.labels(), partition.cluster_count()), context,
                          squares.cwiseSqrt())),
          products(products_with_own(columns, partition, sums, context)) {}

    Vector squares;
    Matrix sums;
    Vector products;
};

/// No member's covariance with its fellows departs from the others' by more than the largest of p would by chance.
bool have_equal_loadings(const ClusterSums& found, const std::vector<std::vector<Index>>& clusters, double samples) {
    const double by_chance = -normal_quantile(rules::strict_level / 2 / static_cast<double>(found.squares.size()));
    for (Index k = 0; k < std::ssize(clusters); ++k) {
        const auto size = static_cast<double>(clusters[k].size());
        const Eigen::ArrayXd squares = found.squares(clusters[k]);
        const Eigen::ArrayXd products = found.products(clusters[k]);
        const Eigen::ArrayXd with_fellows = (products - squares) / (size - 1);
        const double of_mean = found.sums.col(k).squaredNorm() / (size * size);
        // Copies of one variable leave only rounding.
        const Eigen::ArrayXd residuals = (squares - 2 * products / size + of_mean).max(1e-12 * squares);
        if (((with_fellows - with_fellows.mean()).square() > by_chance * by_chance * of_mean * residuals / samples)
                .any())
            return false;
    }
    return true;
}

}  // namespace

bool leaves_cod_nothing(const Columns& columns, double samples, const Partition& partition, const Context& context) {
    const std::vector<std::vector<Index>> members = partition.members();
    const auto is_small = [](const auto& cluster) { return std::ssize(cluster) < rules::smallest_module; };
    if (std::ranges::count(partition.labels(), Partition::unassigned) > 0 || std::ranges::any_of(members, is_small))
        return false;
    // Ranks on unlike processors must not part ways over a near tie.
    if (context.comm.any(!have_equal_loadings(ClusterSums(columns, partition, context), members, samples)))
        return false;

    const Columns units = unit_columns(columns, false, context.threads);
    const ClusterSums found(units, partition, context);
    std::vector<SignedCluster> clusters;
    for (const std::vector<Index>& cluster : members)
        clusters.push_back({cluster, std::vector<double>(cluster.size(), 1)});
    const Vector seconds = second_eigenvalues(units, clusters, context);
    Vector reliabilities(seconds.size());
    bool is_in_doubt = false;
    for (Index k = 0; k < seconds.size(); ++k) {
        const auto size = static_cast<double>(members[k].size());
        const double variance = found.sums.col(k).squaredNorm();
        const double cohesion = cohesion_of(variance, clusters[k].size());
        const double weakest = (found.products(members[k]).minCoeff() - 1) / (size - 1);
        // The edge of the noise, were all members as noisy as the weakest.
        constexpr double margin = 1.15;
        const double edge = (1 - weakest * weakest / cohesion) * std::pow(1 + std::sqrt(size / samples), 2);
        is_in_doubt = is_in_doubt || !(cohesion > 0) || seconds[k] > margin * edge + 1e-9;
        reliabilities[k] = size * size * cohesion / variance;
    }
    if (context.comm.any(is_in_doubt)) return false;

    const RoundedShares scores(Columns(Matrix(found.sums.colwise().normalized())), context.threads);
    const auto are_parallel = [&](const ClosePair& pair) {
        return std::abs(pair.cosine) >
               rules::distinct_correlation * std::sqrt(reliabilities[pair.first] * reliabilities[pair.second]);
    };
    return !context.comm.any(
        std::ranges::any_of(close_pairs(scores, {.partners = 2}, "", context.quiet()), are_parallel));
}

}  // namespace covey
