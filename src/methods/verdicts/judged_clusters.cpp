#include "methods/verdicts/judged_clusters.hpp"

#include "core/picked.hpp"
#include "core/random.hpp"
#include "parallel/columns/products.hpp"
#include "parallel/tasks.hpp"

#include <algorithm>

namespace covey {
namespace {

/// Enough to surround a patch of a plane.
constexpr Index most_neighbours = 4;

}  // namespace

JudgedClusters::JudgedClusters(const Sample& standardised, const std::vector<SignedCluster>& clusters, double samples,
                               bool signs_apart, const Context& context)
    : sample_(standardised), clusters_(clusters), samples_(samples), seed_(context.seed), cohesions_(count()) {
    std::vector<WeightedGroup> groups;
    for (const SignedCluster& cluster : clusters) groups.push_back({cluster.members, cluster.signs});
    groups.push_back({indices(standardised.variable_count()), {}});
    sums_ = group_sums(standardised.columns(), groups, context);
    for (Index k = 0; k < count(); ++k) cohesions_[k] = cohesion_of(sums_.col(k).squaredNorm(), clusters[k].size());
    find_neighbours(signs_apart, context);
}

void JudgedClusters::find_neighbours(bool signs_apart, const Context& context) {
    std::vector<Index> cohesive = indices(count());
    std::erase_if(cohesive, [&](Index k) { return !(cohesions_[k] > 0); });
    const Index candidates = std::ssize(cohesive);
    neighbours_.resize(count());
    if (candidates < 2) return;
    Eigen::MatrixXf scores(sums_.rows(), candidates);
    for (Index i = 0; i < candidates; ++i) scores.col(i) = sums_.col(cohesive[i]).normalized().cast<float>();
    Matrix closest(std::min(most_neighbours, candidates - 1), candidates);
    fill_columns(context, closest, 64, [&](Range block) {
        Eigen::MatrixXf closeness = scores.transpose() * scores.middleCols(block.begin, block.size());
        if (!signs_apart) closeness = closeness.cwiseAbs();
        for (Index i = block.begin; i < block.end; ++i) {
            auto column = closeness.col(i - block.begin);
            column[i] = -1;
            for (double& neighbour : closest.col(i)) {
                const Index next = std::max_element(column.begin(), column.end()) - column.begin();
                neighbour = column[next] >= 0 ? static_cast<double>(cohesive[next]) : -1;
                column[next] = -1;
            }
        }
    });
    for (Index i = 0; i < candidates; ++i) {
        for (const double neighbour : closest.col(i)) {
            if (neighbour >= 0) neighbours_[cohesive[i]].push_back(static_cast<Index>(neighbour));
        }
    }
}

Matrix JudgedClusters::member_products(const Context& context) const {
    std::vector<Index> labels(sample_.variable_count(), Partition::unassigned);
    std::vector<std::vector<Index>> choices;
    for (Index k = 0; k < count(); ++k) {
        for (const Index a : clusters_[k].members) labels[a] = k;
        std::ranges::copy(neighbours_[k], std::back_inserter(choices.emplace_back(std::vector{count(), k})));
    }
    return chosen_products(sample_.columns(), labels, sums_, choices, context);
}

SignedCluster JudgedClusters::panel_members(const SignedCluster& set) const {
    constexpr Index most_cells = 1 << 21;
    const Index most = std::clamp<Index>(most_cells / sample_.row_count(), 8, 48);
    std::vector<Index> places =
        set.size() > most ? Random(seed_, "panel", set.members.front()).permutation(set.size()) : indices(set.size());
    places.resize(std::min(most, set.size()));
    std::ranges::sort(places);
    return {picked(set.members, places), picked(set.signs, places)};
}

Matrix JudgedClusters::panel_of(const SignedCluster& set, const Columns& at_hand) const {
    const SignedCluster some = panel_members(set);
    Matrix panel = at_hand.gather(some.members);
    for (Index i = 0; i < panel.cols(); ++i) panel.col(i) *= some.signs[i];
    return panel;
}

double cohesion_in_rows(const Matrix& columns, const std::vector<Index>& rows, bool centre) {
    // Of a unit column, centring leaves no more than this where it is constant.
    constexpr double rounding = 1e-10;
    Vector sum = Vector::Zero(std::ssize(rows));
    Vector part(sum.size());
    Index constant = 0;
    for (const auto column : columns.colwise()) {
        for (Index i = 0; i < part.size(); ++i) part[i] = column[rows[i]];
        if (centre) part.array() -= part.mean();
        if (const double length = part.norm(); length > rounding) {
            sum += part / length;
        } else {
            ++constant;
        }
    }
    return cohesion_of(sum.squaredNorm() + static_cast<double>(constant), columns.cols());
}

}  // namespace covey
