#pragma once

#include "analysis/command.hpp"

namespace covey {

std::unique_ptr<Command> make_report_command();

}  // namespace covey
