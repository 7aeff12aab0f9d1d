#include "methods/factor/consensus.hpp"

#include "scoring/partitions.hpp"
#include "solvers/linkage.hpp"

namespace covey {
namespace {

/// The say of the fit to all samples. Half-samples alone are too poor where samples are few.
constexpr double whole_sample_weight = 0.25;

double weight_of(std::size_t fit, const std::vector<Partition>& fits) {
    return fit == 0 ? whole_sample_weight : (1 - whole_sample_weight) / static_cast<double>(fits.size() - 1);
}

}  // namespace

Tree consensus_tree(const CountScores& search) {
    const Index p = search.fits.front().front().variable_count();
    Matrix meetings = Matrix::Zero(p, p);
    for (std::size_t i = 0; i < search.fits.size(); ++i) {
        const std::vector<Partition>& fits = search.fits[i];
        for (std::size_t fit = 0; fit < fits.size(); ++fit) {
            const double weight = search.candidates[i].score * weight_of(fit, fits);
            for (const std::vector<Index>& members : fits[fit].members()) meetings(members, members).array() += weight;
        }
    }
    return agglomerate(meetings(0, 0) - meetings.array(), Linkage::average);
}

Partition closest_cut(const Tree& tree, const CountScores& search, Index clusters) {
    const auto candidate = std::ranges::find(search.candidates, clusters, &FactorCandidate::clusters);
    const std::vector<Partition>& fits = search.fits[candidate - search.candidates.begin()];
    const auto likeness = [&](Index count) {
        const Partition cut = tree.cut_into(count);
        double sum = 0;
        for (std::size_t fit = 0; fit < fits.size(); ++fit)
            sum += weight_of(fit, fits) * agreement(cut, fits[fit]).adjusted_rand;
        return sum;
    };
    // Variables that keep to no cluster come off the tree early, so the closest cut can have more groups.
    const Index most = std::min(3 * clusters / 2, tree.leaf_count);
    std::vector<Index> counts = indices(most + 1);
    counts.erase(counts.begin());
    const Partition groups = tree.cut_into(std::ranges::max(counts, {}, likeness));
    const std::vector<Index> sizes = groups.sizes();
    std::vector<Index> labels = groups.labels();
    for (Index& label : labels) label = sizes[label] > 1 ? label : Partition::unassigned;
    return Partition(std::move(labels));
}

}  // namespace covey
