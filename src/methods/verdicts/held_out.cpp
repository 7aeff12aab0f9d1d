#include "methods/verdicts/held_out.hpp"

#include "core/cells.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace covey {
namespace {

/// Later splits use the same samples again, and so add little.
constexpr std::size_t most_tested_halves = 4;

/// A less similar cluster says nothing about this one.
constexpr double least_likeness = 0.1;

}  // namespace

HeldOutTests::HeldOutTests(const JudgedClusters& clusters, const HalfFits& halves)
    : clusters_(clusters), is_fitted_(clusters.sample().variable_count()) {
    const Sample& sample = clusters.sample();
    const Index height = sample.row_count() / sample.unit_count();
    for (const Index a : halves.variables) is_fitted_[a] = true;
    for (std::size_t i = 0; i < std::min(most_tested_halves, halves.fits.size()); ++i) {
        const HalfFit& fit = halves.fits[i];
        Half& half = halves_.emplace_back();
        half.labels.assign(sample.variable_count(), Partition::unassigned);
        half.clusters.resize(fit.partition.cluster_count());
        for (Index place = 0; const Index a : halves.variables) {
            half.labels[a] = fit.partition[place];
            if (half.labels[a] >= 0) half.clusters[half.labels[a]].add(a, static_cast<double>(fit.signs[place]));
            ++place;
        }
        for (const Index unit : halves.fits[i ^ 1U].units) {
            for (Index row = 0; row < height; ++row) half.held_out_rows.push_back(unit * height + row);
        }
    }
}

std::vector<Index> HeldOutTests::fitted_members(Index cluster) const {
    std::vector<Index> members = clusters_[cluster].members;
    std::erase_if(members, [&](Index a) { return !is_fitted_[a]; });
    return members;
}

std::vector<HeldOutTests::Counterpart> HeldOutTests::counterparts(Index cluster) const {
    const std::vector<Index> members = fitted_members(cluster);
    std::vector<Counterpart> found;
    for (const Half& half : halves_) {
        std::map<Index, Index> overlaps;
        for (const Index a : members) ++overlaps[half.labels[a]];
        std::erase_if(overlaps, [](const auto& overlap) { return overlap.first < 0 || overlap.second < 2; });
        if (overlaps.empty()) continue;
        const auto likeness = [&](const auto& overlap) {
            const auto [other, shared] = overlap;
            return static_cast<double>(shared) /
                   static_cast<double>(std::ssize(members) + half.clusters[other].size() - shared);
        };
        const auto counterpart = *std::ranges::max_element(overlaps, {}, likeness);
        found.push_back({&half, &half.clusters[counterpart.first], likeness(counterpart)});
    }
    return found;
}

std::vector<const SignedCluster*> HeldOutTests::tested_sets(Index cluster) const {
    std::vector<const SignedCluster*> sets;
    for (const Counterpart& counterpart : counterparts(cluster)) {
        if (counterpart.likeness >= least_likeness) sets.push_back(counterpart.cluster);
    }
    return sets;
}

HeldOut HeldOutTests::operator()(Index cluster, const Columns& at_hand) const {
    if (halves_.empty() || fitted_members(cluster).size() < 2) return {missing_value, missing_value, missing_value};
    HeldOut sums{0, 0, 0};
    double tests = 0;
    for (const auto& [half, counterpart, likeness] : counterparts(cluster)) {
        sums.recurrence += likeness;
        if (likeness < least_likeness) continue;
        const Matrix panel = clusters_.panel_of(*counterpart, at_hand);
        const double cohesion = cohesion_in_rows(panel, half->held_out_rows, clusters_.sample().has_observations());
        sums.cohesion += cohesion;
        sums.deviate += cohesion * std::sqrt(static_cast<double>(pair_count(panel.cols())) * clusters_.samples() / 2);
        ++tests;
    }
    const double recurrence = sums.recurrence / static_cast<double>(halves_.size());
    if (tests == 0) return {recurrence, missing_value, missing_value};
    // However many splits there are, they hold out only two halves' worth of samples.
    return {recurrence, sums.cohesion / tests, sums.deviate / tests * std::sqrt(std::min(tests, 2.0))};
}

}  // namespace covey
