// Products with a matrix X of `Columns`. Sparse columns cost in proportion to their filled cells.
#pragma once

#include "parallel/columns/passes.hpp"

namespace covey {

/// V'X for one V and any columns of X. Not collective; safe on any thread.
class Multiplier {
public:
    /// V has as many rows as X.
    Multiplier(Columns columns, const Matrix& vectors);
    /// V is these columns of X, which must be at hand.
    Multiplier(Columns columns, std::span<const Index> chosen);

    /// A row for each vector, and a column for each of `columns`.
    [[nodiscard]] Matrix operator()(std::span<const Index> columns) const { return (*this)(columns_, columns); }
    /// The same from another copy of X, which has those at hand.
    [[nodiscard]] Matrix operator()(const Columns& from, std::span<const Index> columns) const;

private:
    [[nodiscard]] Matrix with_sparse(const SparseColumns& columns) const;

    Columns columns_;
    /// V', unless V is sparse too.
    Matrix transposed_;
    /// For sparse X, the sum of each vector.
    Vector sums_;
    /// V'B, for the basis B of any trends.
    Matrix with_basis_;
    /// A sparse V: its bases, a row for the trend of each, and row by row its excesses with their vectors.
    Vector bases_;
    Matrix trends_;
    std::vector<Index> row_starts_;
    std::vector<std::pair<std::int32_t, double>> entries_;
};

/// V'X, worked out as it is read.
Columns projected(const Columns& columns, const Matrix& vectors);

/// V'X on every rank. A pass.
Matrix products_with(const Columns& columns, const Matrix& vectors, const Context& context);

/// For each column with a label from 0, its products with the few vectors that `choices` lists under that label; the
/// rest is 0. A pass.
Matrix chosen_products(const Columns& columns, const std::vector<Index>& labels, const Matrix& vectors,
                       const std::vector<std::vector<Index>>& choices, const Context& context);

/// X C', for C with a column for each of X. No entry of X may be far above 1. A pass.
Matrix combinations_of(const Columns& columns, const Matrix& coefficients, const Context& context);

/// The columns `strip` of X X', from the diagonal down. The columns of X must be about 1 long. A pass.
Matrix row_products(const Columns& columns, Range strip, const Context& context);

/// `reduce(strip, products)` for strips of the columns of X'X, each from the top down to its last entry on the
/// diagonal. A sweep.
std::vector<Record> reduce_column_products(const Columns& columns, const Context& context,
                                           const std::function<Record(Range, Matrix)>& reduce);
/// X'X on every rank, exactly symmetric.
Matrix column_products(const Columns& columns, const Context& context);

// For iterations, which need few digits: dense columns are multiplied in single precision. The columns of X and of V
// must be about 1 long.
/// X X' V, in one pass if X is dense.
Matrix row_gram_times(const Columns& columns, const Matrix& vectors, const Context& context);
/// X' X V, in two passes.
Matrix column_gram_times(const Columns& columns, const Matrix& vectors, const Context& context);

/// Columns, each with a weight; no weights stand for ones.
struct WeightedGroup {
    std::vector<Index> members;
    std::vector<double> weights;
};

/// A column for each group on every rank: its weighted sum, to about 1e-15 of the sum of the terms' lengths. A pass, in
/// which each rank adds its own members, and another for the `lengths` of the columns unless bounds are given or known.
Matrix group_sums(const Columns& columns, std::span<const WeightedGroup> groups, const Context& context,
                  Vector lengths = {});

/// The same for dense columns and groups that may be as many. Then the sums are shared out as the columns are, or are
/// worked out as they are read.
Columns summed_columns(const Columns& columns, std::vector<WeightedGroup> groups, const Context& context);

/// The members of the labels from 0 to count - 1, with their entries of `weights` unless that is empty.
std::vector<WeightedGroup> groups_by_label(const std::vector<Index>& labels, Index count, const Vector& weights = {});

}  // namespace covey
