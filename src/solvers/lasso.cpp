#include "solvers/lasso.hpp"

#include "kernels/dense.hpp"

#include <cmath>
#include <utility>
#include <vector>

namespace covey {
namespace {

constexpr int lasso_rounds = 30;            // only a guard: the caller checks optimality itself
constexpr int lasso_passes_per_round = 16;  // if these do not settle, a Newton step is worth its cost

/// One pass over the coordinates; keeps `slack` = target - G x, and returns the largest move.
double lasso_pass(const LassoProblem& problem, Vector& solution, Vector& slack) {
    double largest_move = 0;
    for (Index i = 0; i < solution.size(); ++i) {
        const double curvature = problem.gram(i, i);
        const double next =
            soft_threshold(slack[i] + curvature * solution[i], problem.weights[i]) / (curvature + problem.ridge[i]);
        const double move = next - solution[i];
        if (move == 0) continue;
        solution[i] = next;
        slack -= move * problem.gram.col(i);
        largest_move = std::max(largest_move, std::abs(move));
    }
    return largest_move;
}

/// Moves towards the minimiser with the present signs, as far as the first coordinate that reaches zero.
void lasso_newton_step(const LassoProblem& problem, Vector& solution) {
    std::vector<Index> support;
    for (Index i = 0; i < solution.size(); ++i) {
        if (solution[i] != 0) support.push_back(i);
    }
    if (support.empty()) return;
    const Vector from = solution(support);
    Matrix curvature = problem.gram(support, support);
    curvature.diagonal() += problem.ridge(support);
    const Vector pull = problem.target(support) - problem.weights(support).cwiseProduct(from.cwiseSign());
    const auto to = solve_positive_definite(std::move(curvature), pull);
    if (!to) return;
    double step = 1;
    for (Index i = 0; i < from.size(); ++i) {
        const double end = (*to)(i, 0);
        if (end * from[i] < 0 && problem.weights[support[i]] > 0) step = std::min(step, from[i] / (from[i] - end));
    }
    solution(support) = from + step * (to->col(0) - from);
}

}  // namespace

void solve_lasso(const LassoProblem& problem, double tolerance, Vector& solution) {
    if (solution.size() == 0) return;
    for (int round = 0; round < lasso_rounds; ++round) {
        Vector slack = problem.target - problem.gram * solution;
        for (int pass = 0; pass < lasso_passes_per_round; ++pass) {
            if (lasso_pass(problem, solution, slack) <= tolerance) return;
        }
        lasso_newton_step(problem, solution);
    }
}

}  // namespace covey
