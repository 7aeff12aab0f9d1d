#include "kernels/interval_overlap.hpp"

#include "kernels/instruction_sets.hpp"

#include <algorithm>
#include <limits>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/interval_overlap_simd.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace covey::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using std::int64_t;

constexpr float endless = std::numeric_limits<float>::infinity();

/// A vector holds neighbouring members. The last one overlaps the one before, which changes no maximum.
template <class Tag>
void gaps_along_members(Tag tag, const IntervalColumns& in, float* gaps) {
    const auto lanes = static_cast<int64_t>(hn::Lanes(tag));
    for (int64_t c = 0; c < in.columns; ++c) {
        const float* column = in.entries + c * in.column_stride;
        const auto weight = hn::Set(tag, in.weights[c]);
        auto start = hn::Set(tag, -endless);
        auto end = hn::Set(tag, endless);
        for (int64_t next = 0; next < in.members; next += lanes) {
            const int64_t a = std::min(next, in.members - lanes);
            const auto middle = hn::Mul(hn::Mul(hn::LoadU(tag, column + a), hn::LoadU(tag, in.scales + a)), weight);
            const auto radius = hn::LoadU(tag, in.radii + a);
            start = hn::Max(start, hn::Sub(middle, radius));
            end = hn::Min(end, hn::Add(middle, radius));
        }
        gaps[c] = hn::GetLane(hn::MaxOfLanes(tag, start)) - hn::GetLane(hn::MinOfLanes(tag, end));
    }
}

/// A vector holds neighbouring columns, and the last one overlaps likewise.
template <class Tag>
void gaps_along_columns(Tag tag, const IntervalColumns& in, float* gaps) {
    const auto lanes = static_cast<int64_t>(hn::Lanes(tag));
    std::vector<float> starts(in.columns, -endless);
    std::vector<float> ends(in.columns, endless);
    for (int64_t a = 0; a < in.members; ++a) {
        const float* row = in.entries + a * in.member_stride;
        const auto scale = hn::Set(tag, in.scales[a]);
        const auto radius = hn::Set(tag, in.radii[a]);
        const float* weights = in.weights;
        float* start = starts.data();
        float* end = ends.data();
        const int64_t last = in.columns - lanes;
        for (int64_t next = 0; next < last + lanes; next += lanes) {
            const int64_t c = std::min(next, last);
            const auto middle = hn::Mul(hn::Mul(hn::LoadU(tag, row + c), scale), hn::LoadU(tag, weights + c));
            hn::StoreU(hn::Max(hn::LoadU(tag, start + c), hn::Sub(middle, radius)), tag, start + c);
            hn::StoreU(hn::Min(hn::LoadU(tag, end + c), hn::Add(middle, radius)), tag, end + c);
        }
    }
    for (int64_t c = 0; c < in.columns; ++c) gaps[c] = starts[c] - ends[c];
}

void gaps_of(const IntervalColumns& in, float* gaps) {
    constexpr int64_t widest = 16;
    const hn::CappedTag<float, widest> wide;
    const hn::CappedTag<float, 1> single;
    if (in.member_stride == 1) {
        in.members >= widest ? gaps_along_members(wide, in, gaps) : gaps_along_members(single, in, gaps);
    } else {
        in.columns >= widest ? gaps_along_columns(wide, in, gaps) : gaps_along_columns(single, in, gaps);
    }
}

}  // namespace covey::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covey {

HWY_EXPORT(gaps_of);

void widest_gaps(const IntervalColumns& intervals, float* gaps) { HWY_DYNAMIC_DISPATCH(gaps_of)(intervals, gaps); }

}  // namespace covey
#endif
