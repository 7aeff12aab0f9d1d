#pragma once

#include <covey/core/record.hpp>

#include <functional>

namespace covey {

/// Passes `record.to_bytes()` to `take` in consecutive pieces, without copying them.
void encode_in_pieces(const Record& record, const std::function<void(std::string_view)>& take);

}  // namespace covey
