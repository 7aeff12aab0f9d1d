#include "kernels/integer_products.hpp"

#include "kernels/instruction_sets.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/integer_products_simd.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/aligned_allocator.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace covey::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using std::int32_t;
using std::int64_t;

using Words = hn::ScalableTag<int32_t>;
using WordVector = hn::Vec<Words>;

// A tile of the product is two vectors high and so many columns wide, which fills 16 registers.
constexpr int64_t word_lanes = hn::MaxLanes(Words());
constexpr int64_t tile_height = 2 * word_lanes;
constexpr int64_t tile_width = 6;

/// Highway's own vector would do, but GCC keeps each of those twice on x86, and runs out of registers.
using Sums [[gnu::vector_size(word_lanes * sizeof(int32_t))]] = int32_t;

HWY_INLINE WordVector as_words(Sums sums) { return hn::LoadU(Words(), reinterpret_cast<const int32_t*>(&sums)); }

/// Adds the products of both halves of each word to `sums`, or on some processors partly to `rest`.
HWY_INLINE void add_products(WordVector a, WordVector b, Sums& sums, [[maybe_unused]] WordVector& rest) {
#if HWY_TARGET == HWY_SCALAR
    const auto x = std::bit_cast<std::array<std::int16_t, 2>>(a.raw);
    const auto y = std::bit_cast<std::array<std::int16_t, 2>>(b.raw);
    sums += x[0] * y[0] + x[1] * y[1];
#else
    const hn::Repartition<std::int16_t, Words> halves;
    const WordVector raised =
        hn::ReorderWidenMulAccumulate(Words(), hn::BitCast(halves, a), hn::BitCast(halves, b), as_words(sums), rest);
    std::memcpy(&sums, &raised, sizeof(sums));
#endif
}

/// `panel` holds `tile_height` columns word by word.
HWY_NOINLINE void multiply_tile(const int32_t* panel, const std::array<const int32_t*, tile_width>& right,
                                int64_t pairs, bool adds, float* out, int64_t out_stride) {
    const Words words;
    const hn::Rebind<float, Words> floats;
    Sums sums[2 * tile_width] = {};
    WordVector rests[2 * tile_width];
#pragma GCC unroll 16
    for (WordVector& rest : rests) rest = hn::Zero(words);
    for (int64_t j = 0; j < tile_width; ++j) __builtin_prefetch(out + j * out_stride + tile_height - 1, 1);
    for (int64_t k = 1; k <= pairs; ++k) {
        const auto above = hn::Load(words, panel + k * tile_height);
        const auto below = hn::Load(words, panel + k * tile_height + word_lanes);
#pragma GCC unroll 8
        for (int64_t j = 0; j < tile_width; ++j) {
            const auto pair = hn::Set(words, right[j][k]);
            add_products(above, pair, sums[2 * j], rests[2 * j]);
            add_products(below, pair, sums[2 * j + 1], rests[2 * j + 1]);
        }
    }
#pragma GCC unroll 16
    for (int64_t v = 0; v < 2 * tile_width; ++v) {
        const int64_t i = v % 2 * word_lanes;
        const auto unit = hn::Mul(hn::BitCast(floats, hn::Load(words, panel + i)),
                                  hn::Set(floats, std::bit_cast<float>(*right[v / 2])));
        const auto product =
            hn::Mul(hn::ConvertTo(floats, hn::RearrangeToOddPlusEven(as_words(sums[v]), rests[v])), unit);
        float* cells = out + v / 2 * out_stride + i;
        hn::StoreU(adds ? hn::Add(product, hn::LoadU(floats, cells)) : product, floats, cells);
    }
}

/// The columns from `first` on; past the last, that one again.
template <int64_t count>
std::array<const int32_t*, count> columns_from(IntegerStretch stretch, int64_t first) {
    std::array<const int32_t*, count> columns{};
    for (int64_t i = 0; i < count; ++i)
        columns[i] = stretch.words + std::min(first + i, stretch.columns - 1) * stretch.stride;
    return columns;
}

void multiply_in_tiles(IntegerStretch left, IntegerStretch right, int64_t pairs, bool adds, float* out,
                       int64_t out_stride) {
    constexpr int64_t cached_columns = 256;
    const int64_t length = pairs + 1;
    const auto panels = hwy::AllocateAligned<int32_t>(cached_columns * length);
    std::array<float, tile_height * tile_width> edge{};
    for (int64_t begin = 0; begin < left.columns; begin += cached_columns) {
        const int64_t end = std::min(left.columns, begin + cached_columns);
        const auto panel_at = [&](int64_t i) { return panels.get() + (i - begin) * length; };
        for (int64_t i = begin; i < end; i += tile_height) {
            const auto columns = columns_from<tile_height>(left, i);
            for (int64_t lane = 0; lane < tile_height; ++lane) {
                int32_t* packed = panel_at(i) + lane;
                for (int64_t k = 0; k < length; ++k) packed[k * tile_height] = columns[lane][k];
            }
        }
        for (int64_t j = 0; j < right.columns; j += tile_width) {
            const auto columns = columns_from<tile_width>(right, j);
            const int64_t width = std::min(tile_width, right.columns - j);
            for (int64_t i = begin; i < end; i += tile_height) {
                float* corner = out + j * out_stride + i;
                const int64_t height = std::min(tile_height, end - i);
                if (height == tile_height && width == tile_width) {
                    multiply_tile(panel_at(i), columns, pairs, adds, corner, out_stride);
                    continue;
                }
                for (int64_t c = 0; adds && c < width; ++c)
                    std::copy_n(corner + c * out_stride, height, &edge[c * tile_height]);
                multiply_tile(panel_at(i), columns, pairs, adds, edge.data(), tile_height);
                for (int64_t c = 0; c < width; ++c)
                    std::copy_n(&edge[c * tile_height], height, corner + c * out_stride);
            }
        }
    }
}

}  // namespace covey::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covey {

HWY_EXPORT(multiply_in_tiles);

void multiply_stretches(IntegerStretch left, IntegerStretch right, std::int64_t pairs, bool adds, float* out,
                        std::int64_t out_stride) {
    HWY_DYNAMIC_DISPATCH(multiply_in_tiles)(left, right, pairs, adds, out, out_stride);
}

}  // namespace covey
#endif
