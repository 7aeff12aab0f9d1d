// NIfTI-1 and NIfTI-2 scans in one file: a header, which nifticlib interprets, and then the voxels, volume by volume.
#pragma once

#include "io/read/byte_stream.hpp"
#include "io/read/source.hpp"

namespace covey {

/// Judges by the first 348 bytes of a file.
bool starts_nifti(std::string_view start);

/// Each volume is a sample. The variables are the voxels within the mask, or the means of the atlas's regions. The
/// description gets the `image` that `label_image` needs.
std::unique_ptr<Source> open_nifti(ByteStream bytes, const SourceRequest& request);

}  // namespace covey
