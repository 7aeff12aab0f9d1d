// Products of columns of 16-bit integers, of which a processor multiplies twice as many at a time as of floats.
#pragma once

#include <cstdint>

namespace covey {

/// A stretch of some columns. Its first word is a float, the value of 1, and each other word holds two integers.
struct IntegerStretch {
    const std::int32_t* words = nullptr;
    std::int64_t columns = 0;
    std::int64_t stride = 0;
};

/// The pairs of integers in a stretch, at most.
inline constexpr std::int64_t stretch_pairs = 128;

/// Sets out[i + j * out_stride], or adds to it, the product of column i of `left` with column j of `right`. The
/// product of their integers must fit in 32 bits.
void multiply_stretches(IntegerStretch left, IntegerStretch right, std::int64_t pairs, bool adds, float* out,
                        std::int64_t out_stride);

}  // namespace covey
