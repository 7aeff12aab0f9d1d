#pragma once

#include "io/hdf5/node.hpp"
#include "io/read/source.hpp"

namespace covey {

/// The requested array of an HDF5 file, or else /X, or else its only numeric array; with the lists of names beside it.
std::unique_ptr<ArraySource> open_hdf5(const Hdf5Node& root, const SourceRequest& request);

}  // namespace covey
