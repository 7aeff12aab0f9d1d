#include "solvers/lasso.hpp"

#include "core/range.hpp"
#include "kernels/dense.hpp"

#include <cmath>
#include <utility>

namespace covey {
namespace {

constexpr int lasso_rounds = 30;            // only a guard: the caller checks optimality itself
constexpr int lasso_passes_per_round = 16;  // if these do not settle, a Newton step is worth its cost

}  // namespace

void Lasso::pose(const Matrix& whole, std::span<const std::int32_t> support) {
    const Index count = std::ssize(support);
    stride_ = coordinate_padding * ceil_div(count, coordinate_padding);
    if (std::ssize(gram_) < stride_ * count) gram_.resize(stride_ * count);
    for (Index j = 0; j < count; ++j) {
        const double* from = &whole(0, support[j]);
        double* to = &gram_[j * stride_];
        std::fill_n(to + stride_ - coordinate_padding, coordinate_padding, 0.0);
#pragma GCC unroll 4
        for (Index i = 0; i < count; ++i) to[i] = from[support[i]];
    }
    for (auto* values : {&target_, &weights_, &ridge_, &steps_, &solution_}) values->resize(count);
    slack_.assign(stride_, 0);
}

const std::vector<double>& Lasso::solve(double tolerance) {
    const Coordinates coordinates{std::ssize(solution_), stride_,          gram_.data(), weights_.data(),
                                  steps_.data(),         solution_.data(), slack_.data()};
    for (int round = 0; round < lasso_rounds; ++round) {
        std::ranges::copy(target_, slack_.begin());
        subtract_fit(coordinates);
        for (int pass = 0; pass < lasso_passes_per_round; ++pass) {
            if (coordinate_pass(coordinates) <= tolerance) return solution_;
        }
        take_newton_step();
    }
    return solution_;
}

/// Moves towards the minimiser with the present signs, as far as the first coordinate that reaches zero.
void Lasso::take_newton_step() {
    std::vector<Index> used = indices(std::ssize(solution_));
    std::erase_if(used, [&](Index i) { return solution_[i] == 0; });
    const Index count = std::ssize(used);
    if (count == 0) return;
    Matrix curvature(count, count);
    Vector pull(count);
    for (Index j = 0; j < count; ++j) {
        const Index b = used[j];
        for (Index i = 0; i < count; ++i) curvature(i, j) = gram_[b * stride_ + used[i]];
        curvature(j, j) += ridge_[b];
        pull[j] = target_[b] - std::copysign(weights_[b], solution_[b]);
    }
    const auto to = solve_positive_definite(std::move(curvature), pull);
    if (!to) return;
    double step = 1;
    for (Index j = 0; j < count; ++j) {
        const double from = solution_[used[j]];
        const double end = (*to)(j, 0);
        if (end * from < 0 && weights_[used[j]] > 0) step = std::min(step, from / (from - end));
    }
    for (Index j = 0; j < count; ++j) solution_[used[j]] += step * ((*to)(j, 0) - solution_[used[j]]);
}

}  // namespace covey
