#include "methods/preservation/set_sums.hpp"

#include "parallel/column_pass.hpp"
#include "parallel/columns/basis.hpp"
#include "parallel/tasks.hpp"

#include <fmt/format.h>

namespace covey {

SetSums::SetSums(Columns columns) : columns_(std::move(columns)) {
    constexpr double strip_bytes = 64e6;
    constexpr Index fewest_rows = 64;  // or drawing the sets again would cost more than adding them
    const auto strips =
        static_cast<Index>(columns_.column_bytes() * static_cast<double>(columns_.cols()) / strip_bytes) + 1;
    strips_ = blocks_of(columns_.rows(), std::max(fewest_rows, ceil_div(columns_.rows(), strips)));
}

void SetSums::fetch(Range rows, int threads) {
    if (std::exchange(fetched_, rows) == rows) return;
    const Columns strip = strips_.size() > 1 ? columns_.with_rows(indices_in(rows)) : columns_;
    dense_ = Matrix();
    sparse_.clear();
    if (!strip.is_sparse()) {
        dense_ = strip.whole();
        return;
    }
    const std::vector<Index> all = indices(strip.cols());
    sparse_ = strip.broadcast(all, threads).gather_sparse(all);
    const Basis* basis = strip.basis();
    const Index terms = basis != nullptr ? basis->size() : 0;
    coefficients_.resize(1 + terms, strip.cols());
    products_.resizeLike(coefficients_);
    for_each_column(strip.cols(), threads, [&](Index a) {
        const SparseColumn& column = sparse_[a];
        coefficients_(0, a) = column.base;
        products_(0, a) = column.base * static_cast<double>(rows.size()) + 2 * column.excess();
        if (basis == nullptr) return;
        coefficients_.col(a).tail(terms) = column.scale * column.trend;
        products_(0, a) += column.scale * basis->sums().dot(column.trend);
        products_.col(a).tail(terms) = basis->times(column) + column.scale * basis->times_stored(column);
    });
}

double SetSums::squared_length(const SignedCluster& set, Vector& sum) const {
    Vector coefficients = Vector::Zero(coefficients_.rows());
    Vector products = coefficients;
    for (Index i = 0; i < set.size(); ++i) {
        const Index a = set.members[i];
        if (sparse_.empty()) {
            sum += set.signs[i] * dense_.col(a);
            continue;
        }
        sparse_[a].add_excess(set.signs[i], sum);
        coefficients += set.signs[i] * coefficients_.col(a);
        products += set.signs[i] * products_.col(a);
    }
    const double length = sum.squaredNorm() + coefficients.dot(products);
    sum.setZero();
    return length;
}

Matrix SetSums::squared_lengths(Index sets, Range draws, const Draw& draw, const std::string& stage,
                                const Context& context) {
    constexpr Index draws_of_a_task = 25;
    const std::vector<Range> batches = blocks_of(draws.size(), draws_of_a_task);
    Matrix totals = Matrix::Zero(sets, draws.size());
    for (const Range rows : strips_) {
        fetch(rows, context.threads);
        const auto measure = [&](Index task) {
            Matrix lengths(sets, batches[task].size());
            Vector sum = Vector::Zero(rows.size());
            for (Index j = 0; j < lengths.cols(); ++j) {
                for (Index k = 0; const SignedCluster& set : draw(draws.begin + batches[task].begin + j))
                    lengths(k++, j) = squared_length(set, sum);
            }
            return Record().set_matrix("lengths", std::move(lengths));
        };
        const std::string name = strips_.size() > 1 ? fmt::format("{}, samples to {}", stage, rows.end) : stage;
        for (Index task = 0; const Record& found : share_tasks(context, name, std::ssize(batches), measure)) {
            totals.middleCols(batches[task].begin, batches[task].size()) += found.get<Matrix>("lengths");
            ++task;
        }
    }
    return totals;
}

}  // namespace covey
