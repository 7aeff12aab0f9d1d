#include "kernels/largest_sizes.hpp"

#include "kernels/instruction_sets.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/largest_sizes_simd.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace covey::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using std::int64_t;

constexpr int64_t peak_count = std::tuple_size_v<Peaks>;
using FloatTag = hn::CappedTag<float, 16>;

void fold_into_peaks(const RoundedSizes& in, float* peaks) {
    const FloatTag tag;
    const auto lanes = static_cast<int64_t>(hn::Lanes(tag));
    const auto error = hn::Set(tag, in.error);
    const int64_t whole = in.count / lanes * lanes;
    for (int64_t first = 0; first < peak_count; first += lanes) {
        auto peak = hn::LoadU(tag, peaks + first);
        for (int64_t i = first; i < whole; i += peak_count) {
            const auto size = hn::Abs(hn::LoadU(tag, in.values + i));
            peak = hn::Max(peak, hn::Mul(hn::Sub(size, error), hn::LoadU(tag, in.scales + i)));
        }
        hn::StoreU(peak, tag, peaks + first);
    }
    for (int64_t i = whole; i < in.count; ++i)
        peaks[i % peak_count] = std::max(peaks[i % peak_count], (std::abs(in.values[i]) - in.error) * in.scales[i]);
}

/// The largest peak that `rank` peaks reach.
float select_peak(const float* peaks, int rank) {
    const FloatTag tag;
    const hn::RebindToSigned<FloatTag> integers;
    const auto none = hn::Set(tag, -std::numeric_limits<float>::infinity());
    auto best = none;
    for (int64_t first = 0; first < peak_count; first += static_cast<int64_t>(hn::Lanes(tag))) {
        const auto own = hn::LoadU(tag, peaks + first);
        auto reaching = hn::Zero(integers);
        for (int64_t other = 0; other < peak_count; ++other) {
            const auto reaches = hn::RebindMask(integers, hn::Ge(hn::Set(tag, peaks[other]), own));
            reaching = hn::Sub(reaching, hn::VecFromMask(integers, reaches));
        }
        const auto is_reached = hn::RebindMask(tag, hn::Gt(reaching, hn::Set(integers, rank - 1)));
        best = hn::Max(best, hn::IfThenElse(is_reached, own, none));
    }
    return hn::GetLane(hn::MaxOfLanes(tag, best));
}

int64_t list_reaching(const RoundedSizes in, float bar, std::int32_t* positions) {
    constexpr int64_t word_bits = 64;
    const FloatTag tag;
    const auto lanes = static_cast<int64_t>(hn::Lanes(tag));
    const auto error = hn::Set(tag, in.error);
    int64_t found = 0;
    int64_t i = 0;
    for (; i + word_bits <= in.count; i += word_bits) {
        std::uint64_t word = 0;
        for (int64_t bit = 0; bit < word_bits; bit += lanes) {
            const auto size = hn::Abs(hn::LoadU(tag, in.values + i + bit));
            const auto upper = hn::Mul(hn::Add(size, error), hn::LoadU(tag, in.scales + i + bit));
            std::array<std::uint8_t, 8> bytes{};
            hn::StoreMaskBits(tag, hn::Ge(upper, hn::Set(tag, bar)), bytes.data());
            word |= (bytes[0] | std::uint64_t{bytes[1]} << 8U) << bit;
        }
        for (; word != 0; word &= word - 1) positions[found++] = static_cast<std::int32_t>(i + std::countr_zero(word));
    }
    for (; i < in.count; ++i) {
        if ((std::abs(in.values[i]) + in.error) * in.scales[i] >= bar)
            positions[found++] = static_cast<std::int32_t>(i);
    }
    return found;
}

}  // namespace covey::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covey {

HWY_EXPORT(fold_into_peaks);
HWY_EXPORT(select_peak);
HWY_EXPORT(list_reaching);

void raise_peaks(const RoundedSizes& sizes, Peaks& peaks) {
    HWY_DYNAMIC_DISPATCH(fold_into_peaks)(sizes, peaks.data());
}

float ranked_peak(const Peaks& peaks, int rank) { return HWY_DYNAMIC_DISPATCH(select_peak)(peaks.data(), rank); }

std::int64_t sizes_reaching(const RoundedSizes& sizes, float bar, std::int32_t* positions) {
    return HWY_DYNAMIC_DISPATCH(list_reaching)(sizes, bar, positions);
}

}  // namespace covey
#endif
