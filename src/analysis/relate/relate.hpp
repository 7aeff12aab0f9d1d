#pragma once

#include "analysis/command.hpp"

namespace covey {

std::unique_ptr<Command> make_relate_command();

}  // namespace covey
