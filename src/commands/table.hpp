#pragma once

#include "analysis/command.hpp"

#include <span>

namespace covey {

struct CommandEntry {
    std::string_view name;
    std::string_view usage;
    std::string_view summary;
    /// The options that the words without a dash fill, in order, separated by commas.
    std::string_view operands;
    std::function<std::unique_ptr<Command>()> make;
    /// Whether it gives a result, and so is open to library callers.
    bool gives_result = true;
};

std::span<const CommandEntry> commands();

/// Throws `InputError`, with the nearest known name, if there is no such subcommand.
const CommandEntry& find_command(std::string_view name);

/// Runs the command, and gives any error's options their spelling. Collective.
Outcome run_command(Command& command, Invocation invocation);

}  // namespace covey
