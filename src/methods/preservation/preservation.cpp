#include "methods/preservation/preservation.hpp"

#include "core/cells.hpp"
#include "core/fields.hpp"
#include "core/random.hpp"
#include "methods/inference/distributions.hpp"
#include "methods/preservation/set_sums.hpp"
#include "methods/scores/general_factor.hpp"
#include "parallel/columns/products.hpp"
#include "parallel/columns/sweep.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace covey {
namespace {

/// Cohesions that differ by less are equal but for the order of adding.
constexpr double cohesion_rounding = 1e-12;

/// Cohesions of clusters and of random sets, given what the variables share with all the others.
class RandomSets {
public:
    RandomSets(const Columns& standardised, const Context& context)
        : sums_(standardised), samples_(static_cast<double>(standardised.rows())), context_(context) {
        const Matrix sum = group_sums(standardised, std::array{WeightedGroup{indices(standardised.cols())}}, context);
        with_all_ = (products_with(standardised, sum, context).transpose().array() / samples_ - 1) /
                    static_cast<double>(standardised.cols() - 1);
        overall_ = with_all_.mean();
    }

    [[nodiscard]] double lent_to(const SignedCluster& cluster) const {
        return cohesion_lent(cluster, with_all_(cluster.members), overall_);
    }

    Vector cohesions(const std::vector<SignedCluster>& clusters) {
        Vector found = sums_.squared_lengths(
            std::ssize(clusters), {0, 1}, [&](Index) { return clusters; }, "", context_.quiet());
        for (Index k = 0; k < found.size(); ++k) found[k] = cohesion_of(found[k] / samples_, clusters[k].size());
        return found;
    }

    /// A row for each cluster: the sum of the random sets' leads over it, the sum of their squares, and how many reach
    /// it.
    Matrix compare(const std::vector<SignedCluster>& clusters, const Vector& cohesions, Range draws) {
        constexpr Index most_cells = Index{1} << 21;
        const Index count = std::ssize(clusters);
        const auto drawn = [&](Index draw) {
            return renumbered(clusters, Random(context_.seed, "preservation", draw).permutation(with_all_.size()));
        };
        Eigen::ArrayXd observed(count);
        for (Index k = 0; k < count; ++k) observed[k] = own_cohesion(cohesions[k], lent_to(clusters[k]));
        Matrix totals = Matrix::Zero(count, 3);
        for (const Range part : blocks_of(draws.size(), ceil_div(most_cells, count))) {
            const Range batch{draws.begin + part.begin, draws.begin + part.end};
            const std::string stage = batch.begin == 0 ? "permutations" : fmt::format("permutations to {}", batch.end);
            const Matrix lengths = sums_.squared_lengths(count, batch, drawn, stage, context_);
            Matrix leads(count, batch.size());
            fill_columns(context_, leads, 25, [&](Range some) {
                for (const Index j : indices_in(some)) {
                    for (Index k = 0; const SignedCluster& set : drawn(batch.begin + j)) {
                        leads(k, j) =
                            own_cohesion(cohesion_of(lengths(k, j) / samples_, set.size()), lent_to(set)) - observed[k];
                        ++k;
                    }
                }
            });
            totals.col(0) += leads.rowwise().sum();
            totals.col(1) += leads.rowwise().squaredNorm();
            totals.col(2).array() += (leads.array() >= -cohesion_rounding).cast<double>().rowwise().sum();
        }
        return totals;
    }

private:
    SetSums sums_;
    double samples_;
    const Context& context_;
    Vector with_all_;
    double overall_ = 0;
};

/// A p-value is never under 1 / (1 + draws), which among many clusters may be too large to pass the correction. So the
/// clusters that are no discoveries yet get more draws, until enough random sets have reached them (Besag and
/// Clifford, 1991) or a lone discovery has room to spare.
void sharpen_p_values(RandomSets& random_sets, const Vector& cohesions, const std::vector<SignedCluster>& clusters,
                      Vector reached, Index draws, std::vector<Preservation>& found) {
    constexpr double settling_count = 10;
    constexpr double spare_room = 5;
    const auto most = static_cast<Index>(spare_room * static_cast<double>(clusters.size()) / discovery_level);
    const std::vector<double> rates = false_discovery_rates(column_of(found, &Preservation::p_value));
    std::vector<Index> open = indices(std::ssize(clusters));
    while (draws < most) {
        std::erase_if(open, [&](Index k) { return !(rates[k] > discovery_level) || reached[k] >= settling_count; });
        if (open.empty()) return;
        std::vector<SignedCluster> retried;
        for (const Index k : open) retried.push_back(clusters[k]);
        const Range further{draws, std::min(most, 4 * draws)};
        reached(open) += random_sets.compare(retried, cohesions(open), further).col(2);
        draws = further.end;
        for (const Index k : open) found[k].p_value = (1 + reached[k]) / static_cast<double>(1 + draws);
    }
}

}  // namespace

std::vector<Preservation> test_preservation(const Columns& standardised, const std::vector<SignedCluster>& clusters,
                                            Index permutations, const Context& context) {
    RandomSets random_sets(standardised, context);
    const Vector cohesions = random_sets.cohesions(clusters);
    const Matrix totals = random_sets.compare(clusters, cohesions, {0, permutations});
    const auto draws = static_cast<double>(permutations);
    std::vector<Preservation> found;
    for (Index k = 0; k < totals.rows(); ++k) {
        const double lead = totals(k, 0) / draws;
        const double spread = std::sqrt((totals(k, 1) - draws * lead * lead) / (draws - 1));
        const bool comparable = clusters[k].size() < standardised.cols() && spread > cohesion_rounding;

        found.push_back({cohesions[k], cohesions[k] + lead * (1 - random_sets.lent_to(clusters[k])),
                         comparable ? -lead / spread : missing_value,
                         comparable ? (1 + totals(k, 2)) / (1 + draws) : missing_value});
    }
    sharpen_p_values(random_sets, cohesions, clusters, totals.col(2), permutations, found);
    return found;
}

}  // namespace covey
