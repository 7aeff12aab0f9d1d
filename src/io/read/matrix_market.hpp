// Matrix Market: a banner, comments, the sizes, and then an entry on each line.
#pragma once

#include "io/read/byte_stream.hpp"
#include "io/read/source.hpp"

namespace covey {

bool starts_matrix_market(std::string_view start);

/// Reads coordinate and array files of real, integer or pattern entries, general, symmetric or skew-symmetric. The
/// entries are held, in their sparse form, from the first read. With Cell Ranger's lists beside `path` it is such a
/// matrix.
std::unique_ptr<ArraySource> open_matrix_market(ByteStream bytes, const std::filesystem::path& path,
                                                const SourceRequest& request);

}  // namespace covey
