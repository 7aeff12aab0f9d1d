#include "solvers/linear_program.hpp"

#include <ClpSimplex.hpp>

#include <numeric>

namespace covey {

LinearProgram::LinearProgram(const Vector& cost, Index row_count, const std::vector<Term>& terms)
    : simplex_(std::make_unique<ClpSimplex>()) {
    std::vector<CoinBigIndex> starts(cost.size() + 1);
    for (const Term& term : terms) ++starts[term.column + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<CoinBigIndex> next = starts;
    std::vector<int> rows(terms.size());
    std::vector<double> values(terms.size());
    for (const Term& term : terms) {
        const CoinBigIndex place = next[term.column]++;
        rows[place] = static_cast<int>(term.row);
        values[place] = term.value;
    }
    constexpr double feasibility_tolerance = 1e-9;  // Clp's own 1e-7 would show in the solution
    simplex_->setLogLevel(0);
    simplex_->loadProblem(static_cast<int>(cost.size()), static_cast<int>(row_count), starts.data(), rows.data(),
                          values.data(), nullptr, nullptr, cost.data(), nullptr, nullptr);
    simplex_->scaling(0);
    simplex_->setPrimalTolerance(feasibility_tolerance);
}

LinearProgram::~LinearProgram() = default;

std::optional<Vector> LinearProgram::solve(const Vector& lower, const Vector& upper) {
    for (int row = 0; row < simplex_->numberRows(); ++row) simplex_->setRowBounds(row, lower[row], upper[row]);
    simplex_->dual();
    if (!simplex_->isProvenOptimal()) return std::nullopt;
    return Eigen::Map<const Vector>(simplex_->primalColumnSolution(), simplex_->numberColumns());
}

}  // namespace covey
