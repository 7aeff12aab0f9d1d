#include "parallel/network.hpp"

namespace covey {

const Network* network() { return nullptr; }

double seconds_waited() { return 0; }

}  // namespace covey
