#pragma once

#include "commands/table.hpp"

namespace covey {

/// Fills the options from the words after the subcommand's name, and under them from the file that `--config` names.
/// Throws `InputError` for an unknown option or key, with the nearest known one.
void parse_arguments(const CommandEntry& entry, const std::vector<std::string>& words, const OptionSet& options);

}  // namespace covey
