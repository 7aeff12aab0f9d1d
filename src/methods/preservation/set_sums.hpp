#pragma once

#include "methods/scores/signed_cluster.hpp"

namespace covey {

/// The squared lengths of the signed sums of very many sets of columns. They add up over strips of rows, so every rank
/// holds a strip of all columns at a time, and none holds the data. Sparse columns cost their filled cells.
class SetSums {
public:
    using Draw = std::function<std::vector<SignedCluster>(Index draw)>;

    explicit SetSums(Columns columns);

    /// A column for each of the draws, with a row for each of its `sets`. Collective.
    Matrix squared_lengths(Index sets, Range draws, const Draw& draw, const std::string& stage, const Context& context);

private:
    void fetch(Range rows, int threads);
    /// In the strip at hand. `sum` is zeros before and after.
    [[nodiscard]] double squared_length(const SignedCluster& set, Vector& sum) const;

    Columns columns_;
    std::vector<Range> strips_;
    Range fetched_;
    /// One of these holds the strip.
    Matrix dense_;
    SparseColumns sparse_;
    /// A sparse column x is its excess e plus L c, where L is a constant and the basis. A sum of them has the squared
    /// length |e|^2 + c . L'(x + e), so these hold c and L'(x + e).
    Matrix coefficients_;
    Matrix products_;
};

}  // namespace covey
