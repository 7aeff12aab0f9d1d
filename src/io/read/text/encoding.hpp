#pragma once

#include "core/unicode.hpp"
#include "io/read/byte_stream.hpp"

namespace covey {

/// Drops a byte-order mark, and turns UTF-16 (of either byte order, marked or not) into UTF-8.
/// Other bytes pass unchanged: digits and delimiters are the same in UTF-8 and Windows-1252, so
/// only names need to_utf8().
ByteStream decoded(ByteStream stream);

}  // namespace covey
