#include "core/work_counter.hpp"
#include "parallel/columns/basis.hpp"
#include "parallel/columns/products.hpp"

#include <array>
#include <mutex>

namespace covey {
namespace {

double weight_at(const WeightedGroup& group, std::size_t place) {
    return group.weights.empty() ? 1 : group.weights[place];
}

/// Of each sparse column: its largest stored value, its base, and its trend.
Matrix terms_of_sparse(const Columns& columns, const Context& context) {
    const Index trend_terms = columns.basis() != nullptr ? columns.basis()->size() : 0;
    return per_column(columns, 2 + trend_terms, context, [&](Range piece, MatrixRef out) {
        for (Index i = 0; const SparseColumn& column : columns.gather_sparse(indices_in(piece))) {
            out.col(i).head(2) << std::abs(column.scale) * column.stored().matrix().lpNorm<Eigen::Infinity>(),
                column.base;
            out.col(i++).tail(trend_terms) = column.scale * column.trend;
        }
    });
}

/// Some members of one group, all on this rank.
struct Summands {
    Index group = 0;
    double shift = 0;
    WeightedGroup own;

    /// Of sparse columns, only the stored values.
    [[nodiscard]] Vector rounded_sum(const Columns& columns) const {
        Vector sum = Vector::Zero(columns.rows());
        if (!columns.is_sparse()) {
            columns.for_each(own.members, [&](Index i, const Eigen::Ref<const Vector>& column) {
                sum.array() += (own.weights[i] * column.array() + shift) - shift;
            });
            return sum;
        }
        for (Index i = 0; const SparseColumn& column : columns.gather_sparse(own.members)) {
            const double weight = own.weights[i++] * column.scale;
            for (Index entry = 0; const std::int32_t row : *column.rows)
                sum[row] += (weight * (*column.values)[entry++] + shift) - shift;
        }
        return sum;
    }
};

std::vector<Summands> own_summands(std::span<const WeightedGroup> groups, const Vector& bounds, Range own) {
    constexpr std::size_t most_members = 512;  // so that threads can share a large group
    std::vector<Summands> parts;
    for (Index k = 0; k < std::ssize(groups); ++k) {
        const std::vector<Index>& members = groups[k].members;
        double bound = 0;
        for (std::size_t i = 0; i < members.size(); ++i)
            bound += std::abs(weight_at(groups[k], i)) * bounds[members[i]];
        for (std::size_t i = 0; i < members.size(); ++i) {
            if (!own.contains(members[i])) continue;
            if (parts.empty() || parts.back().group != k || parts.back().own.members.size() == most_members)
                parts.push_back({k, rounding_shift(bound)});
            parts.back().own.members.push_back(members[i]);
            parts.back().own.weights.push_back(weight_at(groups[k], i));
        }
    }
    return parts;
}

/// Adds the members in their order. `for_each` passes their columns.
template <class ForEach>
void add_members(const std::vector<WeightedGroup>& groups, std::span<const Index> chosen, MatrixRef sums,
                 const ForEach& for_each) {
    std::vector<Index> members;
    std::vector<std::pair<Index, double>> targets;
    for (Index place = 0; const Index k : chosen) {
        for (std::size_t i = 0; i < groups[k].members.size(); ++i) {
            members.push_back(groups[k].members[i]);
            targets.emplace_back(place, weight_at(groups[k], i));
        }
        ++place;
    }
    sums.setZero();
    for_each(members, [&](Index i, const Eigen::Ref<const Vector>& column) {
        sums.col(targets[i].first) += targets[i].second * column;
    });
}

}  // namespace

Matrix group_sums(const Columns& columns, std::span<const WeightedGroup> groups, const Context& context,
                  Vector lengths) {
    context.stop_if_requested();
    const Matrix terms = columns.is_sparse() ? terms_of_sparse(columns, context) : Matrix();
    if (columns.is_sparse()) lengths = terms.row(0);
    if (lengths.size() == 0) lengths = squared_lengths_of(columns, context.threads).cwiseSqrt();
    const Placement placement = passing_ranks(columns, context);
    const std::vector<Summands> parts = own_summands(groups, lengths, placement.own());
    Matrix sums = large_matrix(columns.rows(), std::ssize(groups));
    sums.setZero();
    {
        std::array<std::mutex, 32> locks;
        const DividedWork divided(placement.owners().size());
        placement.owners().agree([&] {
            parallel_for(std::ssize(parts), context.threads, [&](Index i) {
                const Vector sum = parts[i].rounded_sum(columns);
                const std::scoped_lock lock(locks[parts[i].group % locks.size()]);
                sums.col(parts[i].group) += sum;
            });
        });
    }
    placement.owners().sum_in_place(std::span(sums.data(), sums.size()));
    for (Index k = 0; columns.is_sparse() && k < sums.cols(); ++k) {
        Vector total = Vector::Zero(terms.rows());
        for (std::size_t i = 0; i < groups[k].members.size(); ++i)
            total += weight_at(groups[k], i) * terms.col(groups[k].members[i]);
        sums.col(k).array() += total[1];
        if (const Basis* basis = columns.basis()) sums.col(k).noalias() += basis->matrix() * total.tail(basis->size());
    }
    return sums;
}

Columns summed_columns(const Columns& columns, std::vector<WeightedGroup> groups, const Context& context) {
    constexpr Index most_cells_on_every_rank = Index{1} << 19;
    if (columns.rows() * std::ssize(groups) <= most_cells_on_every_rank)
        return Columns(group_sums(columns, groups, context));
    const Placement placement(columns.owners(), std::ssize(groups), piece_width(columns.rows()));
    if (!columns.is_shared_out()) {
        return {columns.rows(), placement,
                [columns, all = std::move(groups)](std::span<const Index> chosen, const MatrixRef& out) {
                    add_members(all, chosen, out, std::bind_front(&Columns::for_each, &columns));
                }};
    }
    const auto own = std::make_shared<Matrix>(large_matrix(columns.rows(), placement.own().size()));
    add_members(groups, indices_in(placement.own()), *own, std::bind_front(&Columns::for_each_fetched, &columns));
    return Columns(Shares<double>(own, placement));
}

std::vector<WeightedGroup> groups_by_label(const std::vector<Index>& labels, Index count, const Vector& weights) {
    std::vector<WeightedGroup> groups(count);
    for (Index column = 0; column < std::ssize(labels); ++column) {
        if (labels[column] < 0) continue;
        groups[labels[column]].members.push_back(column);
        if (weights.size() > 0) groups[labels[column]].weights.push_back(weights[column]);
    }
    return groups;
}

}  // namespace covey
