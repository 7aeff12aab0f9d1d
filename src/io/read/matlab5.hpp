// MATLAB's .mat files of versions 5 to 7, which `save` writes by default, through matio.
#pragma once

#include "io/read/source.hpp"

#include <string_view>

namespace covey {

/// Judges by the first 128 bytes of a file.
bool starts_matlab5(std::string_view start);

/// The requested array, dense or sparse, or else X, or else the only one; with the lists of names beside it. The field
/// of a structure is called "s.field". The array is held from the first read.
std::unique_ptr<ArraySource> open_matlab5(const std::filesystem::path& path, const std::string& name,
                                          const SourceRequest& request);

}  // namespace covey
