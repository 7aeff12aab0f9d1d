// AnnData's .h5ad, as written by anndata 0.7 and later: cells x genes in X, a layer or raw/X, and the data frames obs
// and var.
#pragma once

#include "io/hdf5/node.hpp"
#include "io/read/source.hpp"

namespace covey {

bool is_anndata(const Hdf5Node& root);

/// The columns of obs are available as annotations.
std::unique_ptr<ArraySource> open_anndata(const Hdf5Node& root, const SourceRequest& request);

}  // namespace covey
