#pragma once

#include "io/hdf5/node.hpp"
#include "io/read/source.hpp"

namespace covey {

/// A dense dataset of any numeric type, or a group in AnnData's CSR or CSC encoding, without names.
std::unique_ptr<ArraySource> open_hdf5_matrix(Hdf5Node matrix, const ReadOptions& options, bool variables_in_rows);

/// The requested array of an HDF5 file, or else /X, or else its only numeric array; with the lists of names beside it.
std::unique_ptr<ArraySource> open_hdf5(const Hdf5Node& root, const SourceRequest& request);

/// `names`, after checking that `list`, from which they come, has `count` of them.
std::vector<std::string> checked_names(std::vector<std::string> names, const Hdf5Node& list, Index count);

}  // namespace covey
