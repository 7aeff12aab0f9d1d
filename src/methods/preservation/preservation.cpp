#include "methods/preservation/preservation.hpp"

#include "core/cells.hpp"
#include "core/random.hpp"
#include "parallel/tasks.hpp"

#include <algorithm>
#include <cmath>

namespace covey {
namespace {

constexpr Index permutations_of_a_task = 25;

/// Cohesions that differ by less are equal but for the order of adding.
constexpr double cohesion_rounding = 1e-12;

/// What the variables share with all the others, which lends every set of them some cohesion.
class GeneralFactor {
public:
    explicit GeneralFactor(const Matrix& standardised) : loadings_(Vector::Zero(standardised.cols())) {
        const auto n = static_cast<double>(standardised.rows());
        const auto others = static_cast<double>(standardised.cols() - 1);
        const Vector sum = standardised.rowwise().sum();
        const Vector mean_correlations = ((standardised.transpose() * sum).array() / n - 1) / others;
        if (const double mean = mean_correlations.mean(); mean > 0) {
            mean_correlation_ = mean;
            loadings_ = mean_correlations / std::sqrt(mean);
        }
    }

    /// The cohesion that the factor gives these members, but no more than it gives the average set with their signs:
    /// a cluster may be the very core of the factor.
    [[nodiscard]] double cohesion_lent(const SignedCluster& cluster) const {
        const auto mean_product = [](const Vector& values) {
            const auto size = static_cast<double>(values.size());
            return (values.sum() * values.sum() - values.squaredNorm()) / (size * (size - 1));
        };
        if (cluster.size() < 2) return 0;
        const Vector signs = Eigen::Map<const Vector>(cluster.signs.data(), cluster.size());
        return std::max(0.0, std::min(mean_product(signs.cwiseProduct(loadings_(cluster.members))),
                                      mean_correlation_ * mean_product(signs)));
    }

private:
    Vector loadings_;
    double mean_correlation_ = 0;
};

/// Each cluster's cohesion given the general factor, on the scale of a partial correlation.
Vector own_cohesions(const Matrix& standardised, const GeneralFactor& general,
                     const std::vector<SignedCluster>& clusters) {
    Vector cohesions(std::ssize(clusters));
    for (Index k = 0; k < cohesions.size(); ++k) {
        const double lent = general.cohesion_lent(clusters[k]);
        cohesions[k] = (cohesion_in(standardised, clusters[k]) - lent) / (1 - lent);
    }
    return cohesions;
}

}  // namespace

std::vector<Preservation> test_preservation(const Matrix& standardised, const std::vector<SignedCluster>& clusters,
                                            Index permutations, const Context& context) {
    const GeneralFactor general(standardised);
    const Vector observed = own_cohesions(standardised, general, clusters);
    const std::vector<Range> batches = blocks_of(permutations, permutations_of_a_task);
    // For each cluster: the sum of the random sets' leads over it, the sum of their squares, and how many reach it.
    Matrix totals = Matrix::Zero(observed.size(), 3);
    for (const Record& batch : share_tasks(context, "permutations", std::ssize(batches), [&](Index task) {
             Matrix sums = Matrix::Zero(observed.size(), 3);
             for (Index draw = batches[task].begin; draw < batches[task].end; ++draw) {
                 const auto order = Random(context.seed, "preservation", draw).permutation(standardised.cols());
                 const Vector leads = own_cohesions(standardised, general, renumbered(clusters, order)) - observed;
                 sums.col(0) += leads;
                 sums.col(1) += leads.cwiseAbs2();
                 sums.col(2).array() += (leads.array() >= -cohesion_rounding).cast<double>();
             }
             Record record;
             record.set_matrix("sums", std::move(sums));
             return record;
         })) {
        totals += batch.get<Matrix>("sums");
    }
    const auto draws = static_cast<double>(permutations);
    std::vector<Preservation> found;
    for (Index k = 0; k < observed.size(); ++k) {
        const double lead = totals(k, 0) / draws;
        const double spread = std::sqrt((totals(k, 1) - draws * lead * lead) / (draws - 1));
        const bool comparable = clusters[k].size() < standardised.cols() && spread > cohesion_rounding;
        const double cohesion = cohesion_in(standardised, clusters[k]);
        found.push_back({cohesion, cohesion + lead * (1 - general.cohesion_lent(clusters[k])),
                         comparable ? -lead / spread : missing_value,
                         comparable ? (1 + totals(k, 2)) / (1 + draws) : missing_value});
    }
    return found;
}

}  // namespace covey
