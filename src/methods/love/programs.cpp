#include "methods/love/programs.hpp"

#include "parallel/tasks.hpp"
#include "solvers/linear_program.hpp"

#include <covey/core/error.hpp>

#include <limits>

namespace covey {
namespace {

/// The simplex method leaves such remainders where the solution is 0.
constexpr double simplex_dust = 1e-10;

/// Unknown u is x[2u] - x[2u + 1], so that its size is their sum.
void add_signed_term(std::vector<LinearProgram::Term>& terms, Index row, Index unknown, double value) {
    terms.push_back({row, 2 * unknown, value});
    terms.push_back({row, 2 * unknown + 1, -value});
}

Vector signed_unknowns(const Vector& solution, Index count) {
    const auto parts = solution.head(2 * count).reshaped(2, count);
    const Vector values = parts.row(0) - parts.row(1);
    return (values.array().abs() > simplex_dust).select(values, 0);
}

/// Eq. 16 for the columns `columns` of W, whose entry (i, j) is unknown number `unknown(i, j)`.
std::optional<Matrix> solve_inverse_columns(const Matrix& covariance, double tolerance, Range columns,
                                            const std::function<Index(Index, Index)>& unknown) {
    const Index k = covariance.rows();
    const double unit = covariance.diagonal().mean();
    const Index unknown_count = unknown(k - 1, columns.end - 1) + 1;
    const Index norm_bound = 2 * unknown_count;
    std::vector<LinearProgram::Term> terms;
    Vector upper(columns.size() * (2 * k + 1));
    Index row = 0;
    for (Index column = columns.begin; column < columns.end; ++column) {
        for (Index equation = 0; equation < k; ++equation) {
            for (const double side : {1.0, -1.0}) {
                for (Index i = 0; i < k; ++i) {
                    add_signed_term(terms, row, unknown(i, column), side * covariance(i, equation) / unit);
                }
                terms.push_back({row, norm_bound, -tolerance / unit});
                upper[row++] = equation == column ? side : 0;
            }
        }
        for (Index part = 0; part < 2 * k; ++part) terms.push_back({row, 2 * unknown(part / 2, column) + part % 2, 1});
        terms.push_back({row, norm_bound, -1});
        upper[row++] = 0;
    }
    LinearProgram program(Vector::Unit(norm_bound + 1, norm_bound), row, terms);
    const auto solution = program.solve(Vector::Constant(row, -std::numeric_limits<double>::infinity()), upper);
    if (!solution) return std::nullopt;
    const Vector values = signed_unknowns(*solution, unknown_count) / unit;
    return Matrix::NullaryExpr(k, columns.size(),
                               [&](Index i, Index j) { return values[unknown(i, columns.begin + j)]; });
}

}  // namespace

std::optional<Matrix> joint_inverse(const Matrix& covariance, double tolerance) {
    return solve_inverse_columns(covariance, tolerance, {0, covariance.rows()},
                                 [](Index i, Index j) { return pair_count(std::max(i, j) + 1) + std::min(i, j); });
}

std::optional<Matrix> columnwise_inverse(const Matrix& covariance, double tolerance, const Context& context) {
    const Index k = covariance.rows();
    const std::vector<Record> solved = share_tasks(context, "latent precision", k, [&](Index column) {
        const auto values =
            solve_inverse_columns(covariance, tolerance, {column, column + 1}, [](Index i, Index) { return i; });
        Record record;
        if (values) record.set_matrix("column", *values);
        return record;
    });
    Matrix inverse(k, k);
    for (Index j = 0; j < k; ++j) {
        if (!solved[j].contains("column")) return std::nullopt;
        inverse.col(j) = solved[j].get<Matrix>("column");
        for (Index i = 0; i < j; ++i) {
            if (std::abs(inverse(j, i)) < std::abs(inverse(i, j))) inverse(i, j) = inverse(j, i);
            inverse(j, i) = inverse(i, j);
        }
    }
    return inverse;
}

Matrix latent_inverse(const Matrix& covariance, double tolerance, const Context& context) {
    // The joint program's time grows faster than K^5.
    constexpr Index largest_joint_order = 24;
    if (covariance.size() == 0) return {};
    const auto inverse = covariance.rows() <= largest_joint_order ? joint_inverse(covariance, tolerance)
                                                                  : columnwise_inverse(covariance, tolerance, context);
    if (!inverse) {
        throw InputError(
            "the linear program for the latent precision is infeasible, because the latent covariance is "
            "singular or nearly so; give a larger `inverse_tolerance`, or fewer clusters with `max_clusters`");
    }
    return *inverse;
}

Matrix dantzig_selector(const Matrix& covariance, const Matrix& targets, double tolerance) {
    const Index k = covariance.rows();
    const double unit = covariance.diagonal().mean();
    std::vector<LinearProgram::Term> terms;
    for (Index row = 0; row < k; ++row) {
        for (Index i = 0; i < k; ++i) add_signed_term(terms, row, i, covariance(row, i) / unit);
    }
    LinearProgram program(Vector::Ones(2 * k), k, terms);
    Matrix loadings(k, targets.cols());
    for (Index column = 0; column < targets.cols(); ++column) {
        const auto target = targets.col(column).array();
        const auto solution = program.solve((target - tolerance) / unit, (target + tolerance) / unit);
        if (!solution) {
            throw InputError(
                "the Dantzig selector is infeasible, because the latent covariance is singular or nearly "
                "so; give a larger `inverse_tolerance`, or use `mixed=stepwise`");
        }
        loadings.col(column) = signed_unknowns(*solution, k);
    }
    return loadings;
}

}  // namespace covey
