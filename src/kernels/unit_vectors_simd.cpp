#include "kernels/unit_vectors.hpp"

#include "kernels/instruction_sets.hpp"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/unit_vectors_simd.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace covey::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using std::int64_t;

/// Four sums at once hide the latency of each addition.
double sum_of_products(const double* first, const double* second, int64_t count) {
    const hn::ScalableTag<double> tag;
    const auto lanes = static_cast<int64_t>(hn::Lanes(tag));
    auto a = hn::Zero(tag);
    auto b = a;
    auto c = a;
    auto d = a;
    int64_t i = 0;
    for (; i + 4 * lanes <= count; i += 4 * lanes) {
        a = hn::MulAdd(hn::LoadU(tag, first + i), hn::LoadU(tag, second + i), a);
        b = hn::MulAdd(hn::LoadU(tag, first + i + lanes), hn::LoadU(tag, second + i + lanes), b);
        c = hn::MulAdd(hn::LoadU(tag, first + i + 2 * lanes), hn::LoadU(tag, second + i + 2 * lanes), c);
        d = hn::MulAdd(hn::LoadU(tag, first + i + 3 * lanes), hn::LoadU(tag, second + i + 3 * lanes), d);
    }
    for (; i + lanes <= count; i += lanes) a = hn::MulAdd(hn::LoadU(tag, first + i), hn::LoadU(tag, second + i), a);
    double sum = hn::GetLane(hn::SumOfLanes(tag, hn::Add(hn::Add(a, b), hn::Add(c, d))));
    for (; i < count; ++i) sum += first[i] * second[i];
    return sum;
}

/// Replaces each x by (x - shift) * scale, and returns the sum of the new values.
double shift_and_scale(double* values, int64_t count, double shift, double scale) {
    const hn::ScalableTag<double> tag;
    const auto lanes = static_cast<int64_t>(hn::Lanes(tag));
    auto sums = hn::Zero(tag);
    int64_t i = 0;
    for (; i + lanes <= count; i += lanes) {
        const auto changed = hn::Mul(hn::Sub(hn::LoadU(tag, values + i), hn::Set(tag, shift)), hn::Set(tag, scale));
        hn::StoreU(changed, tag, values + i);
        sums = hn::Add(sums, changed);
    }
    double sum = hn::GetLane(hn::SumOfLanes(tag, sums));
    for (; i < count; ++i) sum += values[i] = (values[i] - shift) * scale;
    return sum;
}

double scale_to_unit_length(double* values, int64_t count, bool centre) {
    if (centre && count > 0) {
        const double mean = shift_and_scale(values, count, values[0], 1) / static_cast<double>(count);
        shift_and_scale(values, count, mean, 1);
    }
    const double length = std::sqrt(sum_of_products(values, values, count));
    if (length > 0) shift_and_scale(values, count, 0, 1 / length);
    return length;
}

}  // namespace covey::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covey {

HWY_EXPORT(sum_of_products);
HWY_EXPORT(scale_to_unit_length);

double dot_product(const double* first, const double* second, std::int64_t count) {
    return HWY_DYNAMIC_DISPATCH(sum_of_products)(first, second, count);
}

double make_unit_vector(double* values, std::int64_t count, bool centre) {
    return HWY_DYNAMIC_DISPATCH(scale_to_unit_length)(values, count, centre);
}

}  // namespace covey
#endif
