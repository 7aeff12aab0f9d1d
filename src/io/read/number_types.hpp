// The ways in which binary files store a real number.
#pragma once

#include <covey/core/types.hpp>

#include <optional>
#include <string_view>

namespace covey {

struct NumberType {
    /// By NumPy's code of kind and size, such as "f4"; nothing for a type that holds no real numbers.
    static std::optional<NumberType> of(std::string_view code, bool swapped = false);

    /// Converts `count` cells. Bytes in the other order are first swapped in place.
    void widen(char* stored, Index count, double* out) const;

    Index bytes = 0;
    bool is_float = false;
    bool swapped = false;
    void (*widen_native)(const char*, Index, double*) = nullptr;
};

}  // namespace covey
