#include "kernels/coordinate_pass.hpp"

#include "kernels/instruction_sets.hpp"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/coordinate_pass_simd.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace covey::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using std::int64_t;

HWY_INLINE void subtract_column(double factor, const double* column, int64_t stride, double* slack) {
    const hn::CappedTag<double, coordinate_padding> tag;
    const auto lanes = static_cast<int64_t>(hn::Lanes(tag));
    const auto factors = hn::Set(tag, factor);
#pragma GCC unroll 4
    for (int64_t k = 0; k < stride; k += lanes) {
        hn::StoreU(hn::Sub(hn::LoadU(tag, slack + k), hn::Mul(factors, hn::LoadU(tag, column + k))), tag, slack + k);
    }
}

void subtract_columns(Coordinates at) {
    for (int64_t i = 0; i < at.count; ++i) {
        if (at.solution[i] != 0) subtract_column(at.solution[i], at.gram + i * at.stride, at.stride, at.slack);
    }
}

double pass_over_coordinates(Coordinates at) {
    double largest_move = 0;
    for (int64_t i = 0; i < at.count; ++i) {
        const double* column = at.gram + i * at.stride;
        const double pull = at.slack[i] + column[i] * at.solution[i];
        const double next = (pull - std::min(std::max(pull, -at.weights[i]), at.weights[i])) * at.steps[i];
        const double move = next - at.solution[i];
        if (move == 0) continue;
        at.solution[i] = next;
        subtract_column(move, column, at.stride, at.slack);
        largest_move = std::max(largest_move, std::abs(move));
    }
    return largest_move;
}

}  // namespace covey::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covey {

HWY_EXPORT(subtract_columns);
HWY_EXPORT(pass_over_coordinates);

void subtract_fit(const Coordinates& coordinates) { HWY_DYNAMIC_DISPATCH(subtract_columns)(coordinates); }

double coordinate_pass(const Coordinates& coordinates) {
    return HWY_DYNAMIC_DISPATCH(pass_over_coordinates)(coordinates);
}

}  // namespace covey
#endif
