#pragma once

#include "kernels/coordinate_pass.hpp"

#include <covey/core/types.hpp>

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

namespace covey {

/// The minimiser of (x - value)^2 / 2 + threshold |x|.
inline double soft_threshold(double value, double threshold) {
    return value - std::min(std::max(value, -threshold), threshold);
}

/// Minimises x'Gx / 2 - target'x + sum of (weight_i |x_i| + ridge_i x_i^2 / 2) for a positive definite G. Keeps its
/// memory from one problem to the next.
class Lasso {
public:
    struct Term {
        double target;
        double weight;
        double ridge;
        double start;
    };

    /// Begins a problem whose G is `whole(support, support)`. Each of its terms must then be set.
    void pose(const Matrix& whole, std::span<const std::int32_t> support);
    void set_term(Index i, const Term& term) {
        target_[i] = term.target;
        weights_[i] = term.weight;
        ridge_[i] = term.ridge;
        steps_[i] = 1 / (gram_[i * stride_ + i] + term.ridge);
        solution_[i] = term.start;
    }

    /// Improves the start until no coordinate moves by more than `tolerance`, or a fixed number of passes is spent.
    /// Coordinate descent, O(m^2) a pass, with an occasional Newton step on the support for ill-conditioned G.
    const std::vector<double>& solve(double tolerance);

private:
    void take_newton_step();

    Index stride_ = 0;
    std::vector<double> gram_;
    std::vector<double> target_;
    std::vector<double> weights_;
    std::vector<double> ridge_;
    std::vector<double> steps_;
    std::vector<double> solution_;
    std::vector<double> slack_;
};

}  // namespace covey
