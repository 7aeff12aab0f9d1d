#pragma once

#include "kernels/rounded_columns.hpp"
#include "parallel/columns/columns.hpp"

namespace covey {

/// Columns of length 1 or less, rounded and stored by their owners.
struct RoundedShares {
    /// Collective over the owners.
    RoundedShares(const Columns& units, int threads);

    /// The numbers that they stand for, whose lengths count as 1.
    [[nodiscard]] Columns unrounded() const;

    Shares<std::int32_t> words;
    Index rows;
    /// Bounds the error of a product of two of them.
    float error = 0;
};

}  // namespace covey
