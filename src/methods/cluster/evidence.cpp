#include "methods/cluster/evidence.hpp"

#include "kernels/dense.hpp"
#include "methods/factor/null_model.hpp"
#include "parallel/columns/sweep.hpp"
#include "parallel/tasks.hpp"

#include <cmath>

namespace covey {
namespace {

/// Keeps the likelihood finite where variables are copies of one another.
constexpr double least_unique_share = 0.005;

struct OneFactorFit {
    /// Of the fitted correlation matrix.
    double log_determinant = 0;
    /// The unit vector through which alone the members are related to other variables.
    Vector score;
};

/// Maximum likelihood by expectation-maximisation, from the first principal component.
OneFactorFit fit_one_factor(const Matrix& members) {
    constexpr int power_steps = 5;
    constexpr int rounds = 25;
    if (members.cols() == 1) return {0, members.col(0)};
    Vector score = members.col(0);
    for (int step = 0; step < power_steps; ++step) score = (members * (members.transpose() * score)).normalized();
    Eigen::ArrayXd loadings = members.transpose() * score;
    Eigen::ArrayXd uniques = (1 - loadings.square()).max(least_unique_share);
    for (int round = 0; round < rounds; ++round) {
        const double uncertainty = 1 / (1 + (loadings.square() / uniques).sum());
        score = members * (uncertainty * loadings / uniques).matrix();
        loadings = (members.transpose() * score) / std::sqrt(score.squaredNorm() + uncertainty);
        uniques = (1 - loadings.square()).max(least_unique_share);
    }
    return {uniques.log().sum() + std::log1p((loadings.square() / uniques).sum()), score.normalized()};
}

/// What correlated latent variables gain over independent ones, if anything.
double gain_from_correlations(const Matrix& scores, double samples, double unit_price) {
    Matrix correlations = (1 - least_unique_share) * (scores.transpose() * scores);
    correlations.diagonal().setOnes();
    const std::optional<Matrix> root = cholesky_upper(std::move(correlations));
    if (!root) return 0;
    const double price = static_cast<double>(pair_count(scores.cols())) * unit_price;
    return std::max(0.0, -samples * root->diagonal().array().log().sum() - price);
}

}  // namespace

std::vector<double> evidence_for(const Sample& standardised, const std::vector<Partition>& partitions,
                                 const Context& context, Penalty penalty) {
    const double samples = NullModel(standardised).effective_samples();
    const double price = penalty == Penalty::schwarz ? std::log(samples) / 2 : 1;
    // With more clusters their correlations cannot be estimated, and then no partition may profit by them.
    const bool with_correlations = std::ranges::all_of(partitions, [&](const Partition& partition) {
        return 2 * partition.cluster_count() <= standardised.sample_count();
    });
    std::vector<double> evidence;
    for (const Partition& partition : partitions) {
        const auto members = partition.members();
        // Each cluster's score, with its gain below.
        const Index rows = standardised.row_count();
        const auto fit_cluster = [&](Index k, const Columns& at_hand, Eigen::Ref<Vector> out) {
            const OneFactorFit fit = fit_one_factor(at_hand.gather(members[k]));
            const Index size = std::ssize(members[k]);
            const auto parameters = static_cast<double>(std::min(size, pair_count(size)));
            out << fit.score, -samples * fit.log_determinant / 2 - parameters * price;
        };
        const Index count = partition.cluster_count();
        const Matrix fits = per_item(
            standardised.columns(), context, count, rows + 1, 1 + count / 256, [&](Index k) { return members[k]; },
            fit_cluster);
        const Vector gains = fits.row(rows);
        evidence.push_back(gains.sum() + (with_correlations && gains.size() > 1
                                              ? gain_from_correlations(fits.topRows(rows), samples, price)
                                              : 0));
    }
    return evidence;
}

}  // namespace covey
