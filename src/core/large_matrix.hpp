#pragma once

#include "core/platform.hpp"

#include <covey/core/types.hpp>

namespace covey {

/// An uninitialised matrix that prefers huge pages: with small ones, faulting it in costs more than filling it.
template <class Values = Matrix>
Values large_matrix(Index rows, Index columns) {
    Values values(rows, columns);
    prefer_huge_pages(values.data(), values.size() * sizeof(typename Values::Scalar));
    return values;
}

}  // namespace covey
