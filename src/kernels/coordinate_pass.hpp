// Coordinate descent on x'Gx / 2 - target'x + sum of weights_i |x_i| + ridge terms.
#pragma once

#include <cstdint>

namespace covey {

/// Columns of G, and the slack, are padded with zeros to a multiple of this.
constexpr std::int64_t coordinate_padding = 4;

struct Coordinates {
    std::int64_t count;
    /// `count` with its padding.
    std::int64_t stride;
    const double* gram;
    const double* weights;
    /// 1 / (G_ii + ridge_i).
    const double* steps;
    double* solution;
    /// target - G x.
    double* slack;
};

/// slack -= G x, which makes the slack from the target. Reads G once.
void subtract_fit(const Coordinates& coordinates);

/// Minimises over each coordinate in turn, and keeps the slack true. Returns the largest move. Reads the column of G of
/// each coordinate that moves.
double coordinate_pass(const Coordinates& coordinates);

}  // namespace covey
