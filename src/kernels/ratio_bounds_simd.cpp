#include "kernels/ratio_bounds.hpp"

#include "kernels/instruction_sets.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/ratio_bounds_simd.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace covey::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using std::int64_t;

/// The last vector overlaps the one before.
template <class Tag>
bool bound_ratios_by(Tag tag, const RoundedRatios in, float cap, float* numerators, float* squared_denominators) {
    const auto lanes = static_cast<int64_t>(hn::Lanes(tag));
    // Keeps squares clear of underflow, however different the scales.
    const auto floor = hn::Set(tag, 1e-15F);
    const auto own = hn::Set(tag, in.scale);
    auto least = hn::Set(tag, 1.0F);
    for (int64_t next = 0; next < in.count; next += lanes) {
        const int64_t b = std::min(next, in.count - lanes);
        const auto other = hn::LoadU(tag, in.scales + b);
        const auto slack = hn::MulAdd(hn::Set(tag, in.error), hn::Add(own, other), floor);
        const auto numerator = hn::Max(hn::Sub(hn::LoadU(tag, in.largest + b), slack), hn::Zero(tag));
        auto denominator = hn::Set(tag, 1.0F);
        if (in.cosines != nullptr) {
            const auto apart = hn::Sub(hn::Set(tag, 1 + 2 * in.error), hn::LoadU(tag, in.cosines + b));
            const auto gap = hn::Sub(other, own);
            denominator = hn::MulAdd(hn::Mul(hn::Add(own, own), other), apart, hn::MulAdd(gap, gap, floor));
        }
        hn::StoreU(numerator, tag, numerators + b);
        hn::StoreU(denominator, tag, squared_denominators + b);
        least = hn::Min(least, hn::Sub(hn::Mul(numerator, numerator), hn::Mul(hn::Set(tag, cap * cap), denominator)));
    }
    return hn::GetLane(hn::MinOfLanes(tag, least)) <= 0;
}

bool ratios_within(const RoundedRatios& in, float cap, float* numerators, float* squared_denominators) {
    constexpr int64_t widest = 16;
    return in.count >= widest
               ? bound_ratios_by(hn::CappedTag<float, widest>(), in, cap, numerators, squared_denominators)
               : bound_ratios_by(hn::CappedTag<float, 1>(), in, cap, numerators, squared_denominators);
}

}  // namespace covey::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covey {

HWY_EXPORT(ratios_within);

bool bound_ratios(const RoundedRatios& ratios, float cap, float* numerators, float* squared_denominators) {
    return HWY_DYNAMIC_DISPATCH(ratios_within)(ratios, cap, numerators, squared_denominators);
}

}  // namespace covey
#endif
