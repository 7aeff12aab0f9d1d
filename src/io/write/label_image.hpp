#pragma once

#include <covey/core/record.hpp>

#include <string>
#include <vector>

namespace covey {

/// The bytes of a .nii.gz in which each voxel holds the label of its variable, and 0 if it has none. `image` is that of
/// a scan's `Description`.
std::string label_image(const Record& image, const std::vector<Index>& labels);

}  // namespace covey
