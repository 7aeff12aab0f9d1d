// Finds, without a branch for each, the few rounded numbers that may be the largest of many.
#pragma once

#include <array>
#include <cstdint>

namespace covey {

/// Size i lies within `error` * scales[i] of |values[i]| * scales[i].
struct RoundedSizes {
    std::int64_t count = 0;
    const float* values = nullptr;
    const float* scales = nullptr;
    float error = 0;
};

/// Each is the largest of every 32nd number, so at least r numbers reach the r-th largest peak.
using Peaks = std::array<float, 32>;

/// Raises the peaks to the lower bounds of the sizes.
void raise_peaks(const RoundedSizes& sizes, Peaks& peaks);

/// The `rank`-th largest, for a rank from 1 to 32.
float ranked_peak(const Peaks& peaks, int rank);

/// Lists the positions whose upper bound reaches `bar`, and returns their number. `positions` has room for all.
std::int64_t sizes_reaching(const RoundedSizes& sizes, float bar, std::int32_t* positions);

}  // namespace covey
