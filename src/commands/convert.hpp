#pragma once

#include "analysis/command.hpp"

namespace covey {

std::unique_ptr<Command> make_convert_command();

}  // namespace covey
