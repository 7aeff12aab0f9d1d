#pragma once

#include <functional>

namespace covey {

/// From here on USR1, TERM and INT no longer end the process. Returns a function that says whether one has come.
std::function<bool()> catch_stop_signals();

}  // namespace covey
