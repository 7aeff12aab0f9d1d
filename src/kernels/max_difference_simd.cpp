#include "kernels/max_difference.hpp"

#include "kernels/instruction_sets.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/max_difference_simd.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace covey::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using std::int64_t;

template <class T>
using Strip = hn::CappedTag<T, panel_strip>;

/// Max treats NaN differently on each instruction set; a comparison does not.
template <bool has_gaps, class V>
HWY_INLINE V without_gaps(V values) {
    return has_gaps ? hn::IfThenElseZero(hn::Eq(values, values), values) : values;
}

/// x86 is the exception: its maximum gives the second operand if the first is NaN, which saves the comparison.
template <bool has_gaps, class V>
HWY_INLINE V raised_by(V largest, V difference) {
    constexpr bool max_skips_gaps = HWY_ARCH_X86 && HWY_TARGET <= HWY_SSSE3;
    constexpr bool must_blank = has_gaps && !max_skips_gaps;
    return hn::Max(without_gaps<must_blank>(hn::Abs(difference)), largest);
}

template <bool has_gaps, class T>
void fold_strips(Panel<const T> first, Panel<const T> second, Panel<T> out, bool triangular) {
    constexpr int64_t width = 8;
    const Strip<T> tag;
    const auto lanes = static_cast<int64_t>(hn::Lanes(tag));
    for (int64_t a = 0; a < first.variables; a += width) {
        const int64_t end = triangular ? std::min(second.variables, a + width) : second.variables;
        for (int64_t b = 0; b < end; b += lanes) {
            hn::Vec<Strip<T>> largest[width];
            HWY_UNROLL(8)
            for (int64_t i = 0; i < width; ++i) largest[i] = hn::LoadU(tag, out.data + (a + i) * out.stride + b);
            for (int64_t c = 0; c < first.columns; ++c) {
                const auto others = hn::LoadU(tag, second.data + c * second.stride + b);
                const T* own = first.data + c * first.stride + a;
                HWY_UNROLL(8)
                for (int64_t i = 0; i < width; ++i) {
                    largest[i] = raised_by<has_gaps>(largest[i], hn::Sub(others, hn::Set(tag, own[i])));
                }
            }
            HWY_UNROLL(8)
            for (int64_t i = 0; i < width; ++i) hn::StoreU(largest[i], tag, out.data + (a + i) * out.stride + b);
        }
    }
}

void fold_doubles(Panel<const double> first, Panel<const double> second, Panel<double> out, FoldShape shape) {
    (shape.has_gaps ? fold_strips<true, double> : fold_strips<false, double>)(first, second, out, shape.triangular);
}

void fold_floats(Panel<const float> first, Panel<const float> second, Panel<float> out, FoldShape shape) {
    (shape.has_gaps ? fold_strips<true, float> : fold_strips<false, float>)(first, second, out, shape.triangular);
}

template <bool has_gaps>
void top_two_strips(Panel<const float> panel, int64_t first_a, int64_t first_b, float* largest, float* second_largest) {
    const Strip<float> tag;
    const hn::RebindToSigned<Strip<float>> bits;
    const auto kept_bits = hn::Set(bits, -static_cast<std::int32_t>(top_two_chunks));
    std::fill_n(largest, top_two_width * panel_strip, 0.0F);
    std::fill_n(second_largest, top_two_width * panel_strip, 0.0F);
    for (int64_t begin = 0; begin < panel.columns; begin += chunk_columns) {
        const int64_t end = std::min(panel.columns, begin + chunk_columns);
        const auto label = hn::Set(bits, static_cast<std::int32_t>(begin / chunk_columns));
        for (int64_t b = 0; b < panel_strip; b += static_cast<int64_t>(hn::Lanes(tag))) {
            hn::Vec<Strip<float>> in_chunk[top_two_width];
            HWY_UNROLL(8)
            for (auto& value : in_chunk) value = hn::Zero(tag);
            for (int64_t c = begin; c < end; ++c) {
                const float* column = panel.data + c * panel.stride;
                const auto others = hn::LoadU(tag, column + first_b + b);
                HWY_UNROLL(8)
                for (int64_t i = 0; i < top_two_width; ++i)
                    in_chunk[i] = raised_by<has_gaps>(in_chunk[i], hn::Sub(others, hn::Set(tag, column[first_a + i])));
            }
            HWY_UNROLL(8)
            for (int64_t i = 0; i < top_two_width; ++i) {
                // Non-negative floats are ordered as their bits are, and integers have no slow subnormals.
                const int64_t lane = i * panel_strip + b;
                const auto tagged = hn::Or(hn::And(hn::BitCast(bits, in_chunk[i]), kept_bits), label);
                const auto top = hn::BitCast(bits, hn::LoadU(tag, largest + lane));
                const auto next = hn::BitCast(bits, hn::LoadU(tag, second_largest + lane));
                hn::StoreU(hn::BitCast(tag, hn::Max(next, hn::Min(top, tagged))), tag, second_largest + lane);
                hn::StoreU(hn::BitCast(tag, hn::Max(top, tagged)), tag, largest + lane);
            }
        }
    }
}

void top_two(Panel<const float> panel, int64_t first_a, int64_t first_b, bool has_gaps, float* largest,
             float* second_largest) {
    (has_gaps ? top_two_strips<true> : top_two_strips<false>)(panel, first_a, first_b, largest, second_largest);
}

DifferenceProducts products(const double* a, const double* b, const double* c, int64_t length) {
    const Strip<double> tag;
    const auto lanes = static_cast<int64_t>(hn::Lanes(tag));
    auto with_third = hn::Zero(tag);
    auto squared_norm = hn::Zero(tag);
    int64_t i = 0;
    for (; i + lanes <= length; i += lanes) {
        const auto difference = hn::Sub(hn::LoadU(tag, a + i), hn::LoadU(tag, b + i));
        with_third = hn::Add(with_third, hn::Mul(difference, hn::LoadU(tag, c + i)));
        squared_norm = hn::Add(squared_norm, hn::Mul(difference, difference));
    }
    DifferenceProducts sums{hn::GetLane(hn::SumOfLanes(tag, with_third)),
                            hn::GetLane(hn::SumOfLanes(tag, squared_norm))};
    for (; i < length; ++i) {
        sums.with_third += (a[i] - b[i]) * c[i];
        sums.squared_norm += (a[i] - b[i]) * (a[i] - b[i]);
    }
    return sums;
}

template <class Tag>
HWY_INLINE DifferenceMaxima maxima_over(Tag tag, WeightedDifference first, WeightedDifference second, int64_t begin,
                                        int64_t end) {
    auto of_first = hn::Zero(tag);
    auto between = hn::Zero(tag);
    for (int64_t c = begin; c < end; c += static_cast<int64_t>(hn::Lanes(tag))) {
        const auto x =
            hn::Mul(hn::Set(tag, first.weight), hn::Sub(hn::LoadU(tag, first.a + c), hn::LoadU(tag, first.b + c)));
        const auto y =
            hn::Mul(hn::Set(tag, second.weight), hn::Sub(hn::LoadU(tag, second.a + c), hn::LoadU(tag, second.b + c)));
        of_first = raised_by<true>(of_first, x);
        between = raised_by<true>(between, hn::Sub(x, y));
    }
    return {hn::GetLane(hn::MaxOfLanes(tag, of_first)), hn::GetLane(hn::MaxOfLanes(tag, between))};
}

DifferenceMaxima maxima(WeightedDifference first, WeightedDifference second, int64_t length) {
    const int64_t whole = length - length % panel_strip;
    const DifferenceMaxima body = maxima_over(Strip<double>(), first, second, 0, whole);
    const DifferenceMaxima tail = maxima_over(hn::CappedTag<double, 1>(), first, second, whole, length);
    return {std::max(body.first, tail.first), std::max(body.between, tail.between)};
}

}  // namespace covey::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covey {

HWY_EXPORT(fold_doubles);
HWY_EXPORT(fold_floats);
HWY_EXPORT(top_two);
HWY_EXPORT(products);
HWY_EXPORT(maxima);

void fold_max_difference(Panel<const double> first, Panel<const double> second, Panel<double> out, FoldShape shape) {
    HWY_DYNAMIC_DISPATCH(fold_doubles)(first, second, out, shape);
}

void fold_max_difference(Panel<const float> first, Panel<const float> second, Panel<float> out, FoldShape shape) {
    HWY_DYNAMIC_DISPATCH(fold_floats)(first, second, out, shape);
}

void top_two_differences(Panel<const float> panel, std::int64_t first_a, std::int64_t first_b, bool has_gaps,
                         float* largest, float* second_largest) {
    HWY_DYNAMIC_DISPATCH(top_two)(panel, first_a, first_b, has_gaps, largest, second_largest);
}

DifferenceProducts difference_products(const double* a, const double* b, const double* c, std::int64_t length) {
    return HWY_DYNAMIC_DISPATCH(products)(a, b, c, length);
}

DifferenceMaxima difference_maxima(WeightedDifference first, WeightedDifference second, std::int64_t length) {
    return HWY_DYNAMIC_DISPATCH(maxima)(first, second, length);
}

}  // namespace covey
#endif
