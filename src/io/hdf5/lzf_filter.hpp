#pragma once

namespace covey {

/// Lets HDF5 read what h5py and anndata compress with LZF. Does nothing in a build without liblzf.
void register_lzf_filter();

}  // namespace covey
