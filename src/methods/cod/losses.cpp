#include "methods/cod/losses.hpp"

#include "association/block_averages.hpp"
#include "core/checksum.hpp"
#include "core/shared_matrices.hpp"
#include "kernels/max_difference.hpp"
#include "methods/cod/distances.hpp"
#include "parallel/columns/products.hpp"

#include <limits>

namespace covey {
namespace {

/// With B1 and B2 the block sums of two matrices and N the blocks' numbers of entries, all off the diagonal.
struct BlockProducts {
    double own = 0;    ///< sum of B1^2 / N
    double cross = 0;  ///< sum of B1 B2 / N
};

BlockProducts products_of_block_sums(const Association& first, const Association& second, const Partition& partition,
                                     const Context& context) {
    Matrix averages = block_averages(first, partition, context);
    const Matrix sums = block_sums(second, partition, context);
    const std::vector<Index> sizes = partition.sizes();
    BlockProducts products;
    for (Index l = 0; l < sums.cols(); ++l) {
        for (Index k = 0; k < sums.rows(); ++k) {
            const auto entries = static_cast<double>(sizes[k] * (sizes[l] - (k == l ? 1 : 0)));
            products.own += entries * averages(k, l) * averages(k, l);
            products.cross += entries > 0 ? averages(k, l) * sums(k, l) : 0;
        }
    }
    return products;
}

/// The same without a K x K matrix: for U = the cluster sums over sqrt(size), <U1'U1, U2'U2> = |U1 U2'|^2. That counts
/// each cluster's own block with its diagonal, which is then put right.
BlockProducts products_of_factors(const Association& first, const Association& second, const Partition& partition,
                                  const Context& context) {
    const Vector left_traces = cluster_traces(first.diagonal(), partition);
    const Vector right_traces = cluster_traces(second.diagonal(), partition);
    const std::vector<WeightedGroup> groups = groups_by_label(partition.labels(), partition.cluster_count());
    const Columns lefts = summed_columns(*first.gram_root(), groups, context);
    const Columns rights = &first == &second ? lefts : summed_columns(*second.gram_root(), groups, context);
    // Each rank adds zeros for the others' clusters.
    Matrix corrections = Matrix::Zero(2, lefts.cols());
    const Index rows = lefts.rows();
    const auto term = [&](Range clusters, Matrix& sum) {
        Matrix left = lefts.gather(indices_in(clusters));
        Matrix right = &first == &second ? left : rights.gather(indices_in(clusters));
        for (Index i = 0, k = clusters.begin; k < clusters.end; ++i, ++k) {
            const auto size = static_cast<double>(groups[k].members.size());
            const double left_total = left.col(i).squaredNorm();
            const double right_total = right.col(i).squaredNorm();
            const double average = size > 1 ? (left_total - left_traces[k]) / (size * (size - 1)) : 0;
            corrections(0, k) = average * (left_total - left_traces[k]) - left_total * left_total / (size * size);
            corrections(1, k) = average * (right_total - right_traces[k]) - left_total * right_total / (size * size);
            left.col(i) /= std::sqrt(size);
            right.col(i) /= std::sqrt(size);
        }
        sum.leftCols(rows).selfadjointView<Eigen::Upper>().rankUpdate(left);
        sum.rightCols(right.rows()).noalias() = left * right.transpose();
    };
    const Matrix both =
        sum_over_pieces(lefts, rows, rows + rights.rows(), left_traces.sum() + right_traces.sum(), context, term);
    passing_ranks(lefts, context).owners().sum_in_place(std::span(corrections.data(), corrections.size()));
    const auto own = both.leftCols(rows);
    const BlockProducts products{corrections.row(0).sum() + 2 * own.squaredNorm() - own.diagonal().squaredNorm(),
                                 corrections.row(1).sum() + both.rightCols(rights.rows()).squaredNorm()};
    return products;
}

BlockProducts block_products(const Association& first, const Association& second, const Partition& partition,
                             const Context& context) {
    const bool wide = first.gram_root() != nullptr && second.gram_root() != nullptr &&
                      partition.cluster_count() > first.gram_root()->rows();
    return wide ? products_of_factors(first, second, partition, context)
                : products_of_block_sums(first, second, partition, context);
}

/// Column a holds S_ac w_c for all c, with a NaN at c = a.
Matrix weighted_rows(const CodMetric& metric, const Context& context) {
    Matrix rows = dense(metric.association(), context);
    rows.array().colwise() *= metric.weights().array();
    rows.diagonal().setConstant(std::numeric_limits<double>::quiet_NaN());
    return rows;
}

WeightedDifference weighted_difference(const Matrix& rows, const CodMetric& metric, Index a, Index b) {
    const double covariance = metric.weights()[a] > 0 ? rows(a, b) / metric.weights()[a] : 0;
    const double difference_variance = metric.variances()[a] + metric.variances()[b] - 2 * covariance;
    return {rows.col(a).data(), rows.col(b).data(), metric.pair_weight(a, b, difference_variance)};
}

}  // namespace

std::vector<double> frobenius_losses(const Association& train, const Association& test,
                                     const std::vector<Partition>& partitions, const Context& context) {
    // Neighbouring thresholds often give the same partition. The extra last task finds the norm of `test`.
    std::vector<Index> distinct = indices(std::ssize(partitions));
    std::erase_if(distinct, [&](Index i) { return i > 0 && partitions[i] == partitions[i - 1]; });
    const auto measure = [&](Index task, const Context& own) {
        if (task == std::ssize(distinct))
            return Record().set("value", block_products(test, test, Partition(indices(test.size())), own).own);
        const BlockProducts products = block_products(train, test, partitions[distinct[task]], own);
        return Record().set("value", products.own - 2 * products.cross);
    };
    std::vector<double> values;
    for (const Record& record : share_passing_tasks(train.gram_root() != nullptr ? *train.gram_root() : Columns(),
                                                    context.quiet(), "", std::ssize(distinct) + 1, measure))
        values.push_back(record.get<double>("value"));
    const double norm = values.back();
    std::vector<double> losses;
    for (Index i = 0; i < std::ssize(partitions); ++i) {
        const Index task = std::upper_bound(distinct.begin(), distinct.end(), i) - distinct.begin() - 1;
        losses.push_back(norm > 0 ? 1 + values[task] / norm : values[task]);
    }
    return losses;
}

PairLoss::PairLoss(const Association& first, const Association& second, bool scaled, const Context& context) {
    const CodMetric first_metric(first, scaled);
    const CodMetric second_metric(second, scaled);
    const Matrix first_rows = weighted_rows(first_metric, context);
    const Matrix second_rows = weighted_rows(second_metric, context);
    const auto checksum_of_inputs = [&] {
        const std::uint64_t of_variances =
            checksum_of_matrix(first_metric.variances(), checksum_of_matrix(second_metric.variances()));
        return checksum_of_matrix(first_rows, checksum_of_matrix(second_rows, of_variances));
    };
    terms_ = SharedMatrices::get(scaled ? "scaled pair losses" : "pair losses", first.size(), checksum_of_inputs, [&] {
        Matrix terms = Matrix::Zero(first.size(), first.size());
        constexpr Index width = 8;  // so many columns stay in cache while the others pass by
        fill_columns(context, terms, width, [&](Range columns) {
            for (Index a = 0; a < columns.end; ++a) {
                for (Index b = std::max(a + 1, columns.begin); b < columns.end; ++b) {
                    const DifferenceMaxima maxima =
                        difference_maxima(weighted_difference(first_rows, first_metric, a, b),
                                          weighted_difference(second_rows, second_metric, a, b), terms.rows());
                    terms(a, b) = maxima.first * maxima.first - maxima.between * maxima.between;
                    terms(b, b) += maxima.between * maxima.between;
                }
            }
        });
        return terms;
    });
}

double PairLoss::operator()(const Partition& partition) const {
    double loss = terms_.trace();
    for (const std::vector<Index>& members : partition.members()) {
        for (std::size_t j = 1; j < members.size(); ++j) {
            for (std::size_t i = 0; i < j; ++i) loss += terms_(members[i], members[j]);
        }
    }
    return loss / static_cast<double>(pair_count(terms_.rows()));
}

std::vector<double> pair_losses(const Association& first, const Association& second, bool scaled,
                                const std::vector<Partition>& partitions, const Context& context) {
    const PairLoss loss(first, second, scaled, context);
    std::vector<double> losses;
    for (std::size_t i = 0; i < partitions.size(); ++i)
        losses.push_back(i > 0 && partitions[i] == partitions[i - 1] ? losses.back() : loss(partitions[i]));
    return losses;
}

}  // namespace covey
