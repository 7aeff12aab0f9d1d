#pragma once

#include "kernels/dense.hpp"
#include "parallel/columns/products.hpp"
#include "solvers/block_lanczos.hpp"

namespace covey {

/// An eigenproblem of this order takes one core about a second. Beyond it, only leading pairs are found.
inline constexpr Index largest_solved_order = 1536;

enum class Diagonal {
    kept,
    /// If Z'Z is formed, each diagonal entry becomes the largest absolute entry beside it, an estimate of the variance
    /// that the variable shares with others. A wide Z keeps its diagonal, which there matters less than sampling error.
    shared,
};

/// The eigenpairs of Z'Z for an n x p matrix Z whose columns are about 1 long, from the smaller of Z'Z and ZZ'. With
/// m = min(n, p), the ranks share the n p m flops of that product; then one rank solves a problem of order m.
/// If m is large the product is never formed, and the ranks share 4 n p flops for each pair and step of an iteration.
class GramSpectrum {
public:
    /// Finds `wanted` pairs or more.
    GramSpectrum(Columns root, const Context& context, Diagonal diagonal = Diagonal::kept, Index wanted = 1);

    /// The same for several, whose eigenproblems go to different ranks.
    static std::vector<GramSpectrum> of_each(const std::vector<Columns>& roots, const Context& context,
                                             Diagonal diagonal, Index wanted);

    /// Goes on until there are `wanted` pairs, or all m.
    void extend(Index wanted, const Context& context);
    /// Goes on until the last eigenvalues lie well inside the crowd below `edge`.
    void extend_below(double edge, const Context& context);

    /// The largest eigenvalues, descending; exactly 0 if negative or mere rounding.
    [[nodiscard]] const Vector& values() const { return pairs_.values; }

    /// The entries of the `count` leading eigenvectors, one column for each variable, worked out as they are read.
    [[nodiscard]] Columns coordinates(Index count) const;

    /// Those of these variables, on every rank.
    [[nodiscard]] Matrix coordinates(Index count, const std::vector<Index>& variables, const Context& context) const;
    /// Stores so many for the calls that follow, unless they are large.
    void keep_coordinates(Index count, const Context& context);
    void forget_coordinates() { kept_ = Columns(); }
    /// For each variable, the sum over the leading eigenvectors of weight times its squared entry.
    [[nodiscard]] Vector weighted_squares(const Vector& weights, const Context& context) const;
    [[nodiscard]] Vector first_vector(const Context& context) const;
    /// The leading principal components, n x `count`, of length 1.
    [[nodiscard]] Matrix components(Index count, const Context& context) const;

    /// The number of variables.
    [[nodiscard]] Index size() const { return root_.cols(); }
    [[nodiscard]] bool is_wide() const { return root_.rows() < root_.cols(); }
    [[nodiscard]] bool is_complete() const { return pairs_.values.size() == order(); }
    /// False if the iteration stopped at its cap.
    [[nodiscard]] bool is_steady() const { return is_steady_; }

private:
    GramSpectrum(Diagonal diagonal, Columns root) : root_(std::move(root)), diagonal_(diagonal) {}

    [[nodiscard]] Index order() const { return std::min(root_.rows(), root_.cols()); }
    /// The pairs that an iteration would be for; 0 if it is better to find all.
    [[nodiscard]] Index iterated_count(Index wanted) const;
    [[nodiscard]] Matrix gram(const Context& context) const;
    [[nodiscard]] Matrix basis(Index count) const;
    void adopt(Eigenpairs pairs, double negligible_share);
    static void solve(const std::vector<GramSpectrum*>& spectra, const Context& context);
    [[nodiscard]] IteratedPairs leading_pairs(Index count, const Context& context) const;

    Columns root_;
    Diagonal diagonal_;
    Eigenpairs pairs_;
    bool is_steady_ = true;
    Columns kept_;
};

}  // namespace covey
