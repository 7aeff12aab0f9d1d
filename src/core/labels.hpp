#pragma once

#include <covey/core/partition.hpp>

namespace covey {

/// The labels as files hold them: clusters from 1, and 0 for none.
std::vector<Index> to_file_labels(const Partition& partition);
Partition from_file_labels(std::vector<Index> labels);

}  // namespace covey
