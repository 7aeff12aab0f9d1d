// NumPy's .npy, versions 1 to 3: a magic string, a Python dictionary of type, order and shape, then the cells.
#pragma once

#include "io/read/source.hpp"

#include <string_view>

namespace covey {

inline constexpr std::string_view npy_magic = "\x93NUMPY";

/// Reads floats of 2, 4 and 8 bytes, integers and booleans, in either byte order and in C or Fortran order.
std::unique_ptr<ArraySource> open_npy(const std::filesystem::path& path, std::string name, const ReadOptions& options);

}  // namespace covey
