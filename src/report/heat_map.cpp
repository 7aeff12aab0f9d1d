#include "report/heat_map.hpp"

#include "association/adjustment.hpp"
#include "association/associate.hpp"
#include "parallel/columns/products.hpp"
#include "parallel/columns/sweep.hpp"
#include "parallel/tasks.hpp"
#include "report/dendrogram.hpp"
#include "solvers/linkage.hpp"

#include <map>
#include <span>

namespace covey {
namespace {

constexpr Index most_bins = 500;
constexpr Index most_per_bin = 16;

using Groups = std::vector<std::vector<Index>>;
/// For each two groups, the mean signed correlation over all pairs of their members, self-pairs included.
using GroupMeans = std::function<Matrix(const Groups&)>;

Index sign_of(const Membership& membership, Index variable) {
    return !membership.weights.empty() && membership.weights[variable] < 0 ? -1 : 1;
}

std::vector<Index> evenly_spaced(Range range, Index most) {
    const Index count = std::min(range.size(), most);
    std::vector<Index> positions(count);
    for (Index i = 0; i < count; ++i) positions[i] = range.begin + i * range.size() / count;
    return positions;
}

Groups strongest_of(Groups clusters, Index most) {
    for (std::vector<Index>& members : clusters) members.resize(std::min<Index>(std::ssize(members), most));
    return clusters;
}

/// The members of each cluster, strongest first, and the largest cluster first.
Groups clusters_by_size(const Membership& membership) {
    std::map<Index, std::vector<Index>> by_label;
    for (Index variable = 0; variable < std::ssize(membership.labels); ++variable) {
        if (membership.labels[variable] != 0) by_label[membership.labels[variable]].push_back(variable);
    }
    const auto strength = [&](Index variable) {
        const double weight = membership.weights.empty() ? 0 : membership.weights[variable];
        return std::isnan(weight) ? 0 : std::abs(weight);
    };
    Groups clusters;
    for (auto& [label, members] : by_label) {
        std::stable_sort(members.begin(), members.end(), [&](Index a, Index b) { return strength(a) > strength(b); });
        clusters.push_back(std::move(members));
    }
    std::ranges::stable_sort(clusters, std::greater(), [&](const std::vector<Index>& members) -> Index {
        return membership.sizes.empty() ? std::ssize(members) : membership.sizes[membership.labels[members[0]] - 1];
    });
    return clusters;
}

/// The clusters in the order of a tree of their correlations; as they are if they are too many to be seen.
Groups related_together(Groups clusters, const Membership& membership, const GroupMeans& means) {
    if (clusters.empty() || std::ssize(clusters) > most_bins) return clusters;
    std::sort(clusters.begin(), clusters.end(),
              [&](auto& a, auto& b) { return membership.labels[a[0]] < membership.labels[b[0]]; });
    const Matrix distances = 1 - to_correlation(means(strongest_of(clusters, 8))).array().abs();
    Groups ordered;
    for (const Index cluster : leaf_order(agglomerate(distances, Linkage::average)))
        ordered.push_back(clusters[cluster]);
    return ordered;
}

Record binned_map(const Groups& clusters, const Membership& membership, const GroupMeans& means) {
    std::vector<Index> variables;
    std::vector<Index> labels;
    std::vector<Index> signs;
    for (const std::vector<Index>& members : clusters) {
        for (const Index variable : members) {
            variables.push_back(variable);
            labels.push_back(membership.labels[variable]);
            signs.push_back(sign_of(membership, variable));
        }
    }
    Groups bins(std::min<Index>(std::ssize(variables), most_bins));
    for (Index bin = 0; bin < std::ssize(bins); ++bin) {
        for (const Index place :
             evenly_spaced(even_share(std::ssize(variables), bin, std::ssize(bins)), most_per_bin)) {
            bins[bin].push_back(variables[place]);
        }
    }
    Matrix values = means(bins);
    // A variable's correlation with itself would make even a bin of noise look like a cluster.
    for (Index bin = 0; bin < values.rows(); ++bin) {
        const double size = bins[bin].size();
        if (size > 1) values(bin, bin) = (size * values(bin, bin) - 1) / (size - 1);
    }
    Record map;
    map.set_matrix("values", std::move(values)).set("variables", std::move(variables));
    map.set("labels", std::move(labels)).set("signs", std::move(signs));
    return map;
}

Record heat_map_with_detail(const Membership& membership, const GroupMeans& means) {
    Groups clusters = clusters_by_size(membership);
    Groups all = related_together(clusters, membership, means);
    all.emplace_back();
    for (Index variable = 0; variable < std::ssize(membership.labels); ++variable) {
        if (membership.labels[variable] == 0) all.back().push_back(variable);
    }
    Record map = binned_map(all, membership, means);
    // Bins hide clusters that are only a few cells wide.
    if (std::ssize(membership.labels) > most_bins && clusters.size() > 60) {
        clusters.resize(20);
        map.add("detail",
                binned_map(related_together(strongest_of(clusters, 15), membership, means), membership, means));
    }
    return map;
}

}  // namespace

Record heat_map_of_sample(const Sample& sample, Measure measure, const Membership& membership, const Context& context) {
    constexpr Index most_observations = 5000;
    measure = sample.allows(gram_measure(measure)) ? gram_measure(measure) : Measure::pearson;
    const Index all_rows = sample.row_count();
    const std::vector<Index> rows =
        evenly_spaced({0, all_rows}, sample.has_observations() ? most_observations : all_rows);
    const Columns thinned = sample.unadjusted().with_rows(rows);
    const Adjustment* all = sample.adjustment();
    const auto design = all != nullptr ? std::optional(all->design.with_rows(rows)) : std::nullopt;
    const auto unit_columns = [&](const std::vector<Index>& variables, const Columns& at_hand) {
        Sample part = sample.has_observations() ? Sample(at_hand.gather(variables)) : sample.with_variables(variables);
        if (design)
            part = std::move(part).adjusted(
                {*design,
                 all->coefficients.size() > 0 ? Matrix(all->coefficients(Eigen::indexing::all, variables)) : Matrix()},
                1);
        return gram_root_of(part, measure, Scale::correlation, 1);
    };
    Record map = heat_map_with_detail(membership, [&](const Groups& groups) -> Matrix {
        // Groups are ranked several at a time, since the scores of the ranks cost as much as a group.
        constexpr Index at_once = 8;
        const Index height = std::ssize(rows);
        const std::vector<Range> blocks = blocks_of(std::ssize(groups), at_once);
        const auto variables_of = [&](Index block) {
            std::vector<Index> variables;
            for (const Index group : indices_in(blocks[block]))
                std::ranges::copy(groups[group], std::back_inserter(variables));
            return variables;
        };
        const auto average = [&](Index block, const Columns& at_hand, Eigen::Ref<Vector> out) {
            const Matrix columns = unit_columns(variables_of(block), at_hand);
            for (Index i = 0, column = 0; i < blocks[block].size(); ++i) {
                const std::vector<Index>& members = groups[blocks[block].begin + i];
                for (const Index member : members)
                    out.segment(i * height, height) += static_cast<double>(sign_of(membership, member)) /
                                                       static_cast<double>(members.size()) * columns.col(column++);
            }
        };
        const Matrix averages =
            per_item(thinned, context, std::ssize(blocks), at_once * height, 1, variables_of, average);
        return column_products(Columns(Matrix::Map(averages.data(), height, std::ssize(groups))), context);
    });
    map.set("association", name_of(measure_names, measure));
    map.set("samples", sample.has_observations() ? std::ssize(rows) : sample.sample_count());
    return map;
}

Record heat_map_of_covariance(const Matrix& covariance, const Membership& membership) {
    Vector scales(covariance.rows());
    for (Index a = 0; a < scales.size(); ++a) {
        scales[a] = covariance(a, a) > 0 ? sign_of(membership, a) / std::sqrt(covariance(a, a)) : 0;
    }
    return heat_map_with_detail(membership, [&](const Groups& groups) -> Matrix {
        Matrix means(groups.size(), groups.size());
        for (Index column = 0; column < means.cols(); ++column) {
            Vector sums = Vector::Zero(scales.size());
            for (const Index b : groups[column]) sums += scales[b] * covariance.col(b);
            for (Index row = 0; row < means.rows(); ++row) {
                double total = 0;
                for (const Index a : groups[row]) total += scales[a] * sums[a];
                means(row, column) = total / (groups[row].size() * groups[column].size());
            }
        }
        return means;
    });
}

}  // namespace covey
