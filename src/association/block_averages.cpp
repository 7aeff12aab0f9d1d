#include "association/block_averages.hpp"

#include "parallel/columns/products.hpp"

namespace covey {
namespace {

/// Calls `visit(a, b, S_ab)` for all assigned a < b.
template <class Visit>
void for_each_assigned_pair(const Association& association, const Partition& partition, const Visit& visit) {
    constexpr Index strip_width = 64;  // a matrix product, in O(p) memory
    Matrix strip;
    for (const Range columns : blocks_of(association.size(), strip_width)) {
        strip.resize(columns.end, columns.size());
        association.tile({0, columns.end}, columns, strip);
        for (Index b = columns.begin; b < columns.end; ++b) {
            if (partition[b] == Partition::unassigned) continue;
            for (Index a = 0; a < b; ++a) {
                if (partition[a] != Partition::unassigned) visit(a, b, strip(a, b - columns.begin));
            }
        }
    }
}

double within_average(double sum_off_diagonal, double trace, Index size) {
    return size == 1 ? trace : sum_off_diagonal / static_cast<double>(size * (size - 1));
}

}  // namespace

Vector cluster_traces(const Vector& diagonal, const Partition& partition) {
    Vector traces = Vector::Zero(partition.cluster_count());
    for (Index a = 0; a < diagonal.size(); ++a) {
        if (partition[a] != Partition::unassigned) traces[partition[a]] += diagonal[a];
    }
    return traces;
}

Matrix block_sums(const Association& association, const Partition& partition, const Context& context) {
    Matrix half = Matrix::Zero(partition.cluster_count(), partition.cluster_count());
    if (const Columns* root = association.gram_root()) {
        const Matrix sums = group_sums(*root, groups_by_label(partition.labels(), half.cols()), context);
        half.selfadjointView<Eigen::Upper>().rankUpdate(sums.transpose());
        half.diagonal() = (half.diagonal() - cluster_traces(association.diagonal(), partition)) / 2;
    } else {
        for_each_assigned_pair(association, partition,
                               [&](Index a, Index b, double value) { half(partition[a], partition[b]) += value; });
    }
    return half + half.transpose();
}

Matrix block_averages(const Association& association, const Partition& partition, const Context& context) {
    Matrix averages = block_sums(association, partition, context);
    const Vector traces = cluster_traces(association.diagonal(), partition);
    const std::vector<Index> sizes = partition.sizes();
    for (Index l = 0; l < averages.cols(); ++l) {
        for (Index k = 0; k < averages.rows(); ++k) {
            averages(k, l) = k == l ? within_average(averages(k, k), traces[k], sizes[k])
                                    : averages(k, l) / static_cast<double>(sizes[k] * sizes[l]);
        }
    }
    return averages;
}

Vector within_averages(const Association& association, const Partition& partition, const Context& context) {
    const Vector traces = cluster_traces(association.diagonal(), partition);
    const std::vector<std::vector<Index>> members = partition.members();
    Vector sums = Vector::Zero(partition.cluster_count());
    if (const Columns* root = association.gram_root()) {
        const Columns totals = summed_columns(*root, groups_by_label(partition.labels(), sums.size()), context);
        sums = squared_lengths_of(totals, context.threads) - traces;
    }
    Vector averages(sums.size());
    for (Index k = 0; k < averages.size(); ++k) {
        Matrix earlier(association.gram_root() == nullptr ? std::ssize(members[k]) : 0, 1);
        for (Index i = 1; i < earlier.rows(); ++i) {
            const Index b = members[k][i];
            gather_tile(association, std::span(members[k]).first(i), {b, b + 1}, earlier.topRows(i));
            sums[k] += 2 * earlier.topRows(i).sum();
        }
        averages[k] = within_average(sums[k], traces[k], std::ssize(members[k]));
    }
    return averages;
}

}  // namespace covey
