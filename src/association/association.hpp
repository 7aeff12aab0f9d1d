#pragma once

#include "association/sample.hpp"
#include "core/option_set.hpp"

#include <covey/core/partition.hpp>

#include <span>

namespace covey {

inline constexpr std::array<Named<Measure>, 5> measure_names{{{"pearson", Measure::pearson},
                                                              {"spearman", Measure::spearman},
                                                              {"kendall", Measure::kendall},
                                                              {"normal-scores", Measure::normal_scores},
                                                              {"polychoric", Measure::polychoric}}};

inline constexpr std::array<Named<SplitScheme>, 2> split_scheme_names{
    {{"random", SplitScheme::random}, {"blocks", SplitScheme::blocks}}};

/// The units of an association. Rank measures have no covariance and give their correlation instead.
enum class Scale {
    covariance,  ///< divisor n
    correlation,
    fisher,  ///< atanh of the correlation, with 1 on the diagonal
};

/// A symmetric p x p matrix S, whether or not it is stored. Any thread can read it by tiles, unless its root is shared
/// out: then `dense` and the sums over clusters serve.
class Association {
public:
    virtual ~Association() = default;

    [[nodiscard]] virtual Index size() const = 0;
    [[nodiscard]] virtual Vector diagonal() const = 0;

    /// out = S[rows, columns], on the calling thread. Equal ranges give bitwise equal tiles.
    virtual void tile(Range rows, Range columns, MatrixRef out) const = 0;

    /// Z with S = Z'Z, or null if S is not given that way (Kendall, Fisher, a supplied matrix).
    [[nodiscard]] virtual const Columns* gram_root() const { return nullptr; }

    /// S itself, or null if it is not stored.
    [[nodiscard]] virtual const Matrix* stored() const { return nullptr; }
};

/// S = Z'Z for an m x p matrix Z. A tile is one GEMM: 2m flops an entry.
class GramAssociation : public Association {
public:
    explicit GramAssociation(Matrix root) : GramAssociation(Columns(std::move(root)), 1) {}
    GramAssociation(Columns root, int threads);

    [[nodiscard]] Index size() const override { return root_.cols(); }
    [[nodiscard]] Vector diagonal() const override { return diagonal_; }
    void tile(Range rows, Range columns, MatrixRef out) const override;
    [[nodiscard]] const Columns* gram_root() const override { return &root_; }

private:
    Columns root_;
    Vector diagonal_;
};

/// A symmetric matrix that every rank holds.
class StoredAssociation : public Association {
public:
    explicit StoredAssociation(Matrix values) : values_(std::move(values)) {}

    [[nodiscard]] Index size() const override { return values_.cols(); }
    [[nodiscard]] Vector diagonal() const override { return values_.diagonal(); }
    void tile(Range rows, Range columns, MatrixRef out) const override;
    [[nodiscard]] const Matrix* stored() const override { return &values_; }

private:
    Matrix values_;
};

/// out = S[rows, columns] for rows in any order. Not collective.
void gather_tile(const Association& association, std::span<const Index> rows, Range columns, MatrixRef out);

/// All of S, exactly symmetric, on every rank. Ranks compute the upper tiles of their blocks and exchange them.
Matrix dense(const Association& association, const Context& context);

/// The factor that scales a variable to unit length, or leaves a constant one at zero.
inline double inverse_or_zero(double length) { return length > 0 ? 1 / length : 0; }

/// S_ab / sqrt(S_aa S_bb); a variable without variance gets zeros.
Matrix to_correlation(Matrix covariance);

}  // namespace covey
