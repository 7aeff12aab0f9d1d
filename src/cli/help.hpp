#pragma once

#include "commands/table.hpp"

namespace covey {

namespace exit_status {
inline constexpr int done = 0;
inline constexpr int failed = 1;
inline constexpr int wrong_input = 2;
inline constexpr int stopped_at_checkpoint = 75;

inline constexpr std::array<std::pair<int, std::string_view>, 4> meanings{
    {{done, "done"},
     {failed, "failure"},
     {wrong_input, "wrong usage or input"},
     {stopped_at_checkpoint, "stopped at a checkpoint (the same command resumes)"}}};
}  // namespace exit_status

/// What `covey --help` prints.
std::string program_help();

/// What `covey NAME --help` prints.
std::string command_help(const CommandEntry& entry, const Command& command, const OptionSet& options);

struct HelpSection {
    std::string title;
    /// Such as "-o, --output DIR", and the option's help with its choices and default.
    std::vector<std::pair<std::string, std::string>> rows;
};

/// The options under their headings. `operands` is as in `CommandEntry`.
std::vector<HelpSection> help_sections(const OptionSet& options, std::string_view operands);

bool is_operand(const Option& option, std::string_view operands);

}  // namespace covey
