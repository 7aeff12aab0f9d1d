#pragma once

#include "io/read/source.hpp"
#include "parallel/context.hpp"

namespace covey {

/// Says what was read: format, orientation, sizes, first names, and the columns left out and why. Returns the same
/// for summary.json.
Record echo_input(const Description& description, Index samples, Index variables, const Context& context);

}  // namespace covey
