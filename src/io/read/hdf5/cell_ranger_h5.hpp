// Cell Ranger's .h5: a group "matrix" from version 3, and before that a group for each genome.
#pragma once

#include "io/hdf5/node.hpp"
#include "io/read/source.hpp"

namespace covey {

bool is_cell_ranger(const Hdf5Node& group);

std::unique_ptr<ArraySource> open_cell_ranger(const Hdf5Node& group, const ReadOptions& options);

}  // namespace covey
