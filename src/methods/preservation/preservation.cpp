#include "methods/preservation/preservation.hpp"

#include "core/cells.hpp"
#include "core/random.hpp"
#include "parallel/tasks.hpp"

#include <cmath>

namespace covey {
namespace {

constexpr Index permutations_of_a_task = 25;

/// Cohesions that differ by less are equal but for the order of adding.
constexpr double cohesion_rounding = 1e-12;

Vector cohesions_of(const Matrix& standardised, const std::vector<SignedCluster>& clusters) {
    Vector cohesions(std::ssize(clusters));
    for (Index k = 0; k < cohesions.size(); ++k) cohesions[k] = cohesion_in(standardised, clusters[k]);
    return cohesions;
}

}  // namespace

std::vector<Preservation> test_preservation(const Matrix& standardised, const std::vector<SignedCluster>& clusters,
                                            Index permutations, const Context& context) {
    const Vector observed = cohesions_of(standardised, clusters);
    const std::vector<Range> batches = blocks_of(permutations, permutations_of_a_task);
    // For each cluster: the sum of the random sets' leads over it, the sum of their squares, and how many reach it.
    Matrix totals = Matrix::Zero(observed.size(), 3);
    for (const Record& batch : share_tasks(context, "permutations", std::ssize(batches), [&](Index task) {
             Matrix sums = Matrix::Zero(observed.size(), 3);
             for (Index draw = batches[task].begin; draw < batches[task].end; ++draw) {
                 const auto order = Random(context.seed, "preservation", draw).permutation(standardised.cols());
                 const Vector leads = cohesions_of(standardised, renumbered(clusters, order)) - observed;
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
        found.push_back({observed[k], observed[k] + lead, comparable ? -lead / spread : missing_value,
                         comparable ? (1 + totals(k, 2)) / (1 + draws) : missing_value});
    }
    return found;
}

}  // namespace covey
