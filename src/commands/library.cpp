#include <covey/analysis.hpp>

#include "commands/table.hpp"
#include "core/text.hpp"
#include "parallel/resources.hpp"

#include <fmt/format.h>

namespace covey {
namespace {

const CommandEntry& find_open_command(std::string_view name) {
    const std::vector<std::string> names = analysis_names();
    if (std::ranges::count(names, name) > 0) return find_command(name);
    throw InputError(fmt::format("there is no analysis {}; give one of {}", excerpt(name), fmt::join(names, ", ")));
}

bool is_setting(const Option& option, const CommandEntry& entry) {
    return option.in_library && option.name != split_list(entry.operands).front();
}

Result run_with_settings(std::string_view name, const std::string& file, std::optional<Dataset> data,
                         const Settings& settings, const Execution& execution) {
    const Communicator world = communicator_of(execution);
    const CommandEntry& entry = find_open_command(name);
    const std::string operand = split_list(entry.operands).front();
    const std::unique_ptr<Command> command = entry.make();
    OptionSet options;
    command->declare(options);
    // The command that does the same, for the result's provenance.
    std::string words;
    const auto set = [&](const Setting& setting) {
        options.set(setting.name, setting.value);
        const Option& option = *options.find(setting.name);
        if (!is_setting(option, entry)) throw InputError(fmt::format("'{}' is no setting of the library", option.name));
        if (option.is_default()) return;
        words += " --" + option.name + (option.type == OptionType::flag ? "" : ' ' + shell_quoted(setting.value));
    };
    world.agree([&] {
        if (data && options.find("data") == nullptr) throw InputError(fmt::format("{} takes a file, not data", name));
        options.set(operand, file);
        if (execution.seed != default_seed && options.find("seed") != nullptr) set({"seed", execution.seed});
        for (const Setting& setting : settings) set(setting);
    });
    const std::string line = fmt::format("covey {} {}{}", name, data ? "DATA" : shell_quoted(file), words);
    const SerialBlas serial_blas;
    Outcome outcome =
        run_command(*command, {name, entry.usage, line, options, execution, world, std::move(data), false});
    world.broadcast(outcome.result);
    return Result(std::move(outcome.result));
}

}  // namespace

Setting::Setting(std::string option, double number) : Setting(std::move(option), fmt::format("{}", number)) {}

std::vector<std::string> analysis_names() {
    std::vector<std::string> names;
    for (const CommandEntry& entry : commands()) {
        if (entry.gives_result) names.emplace_back(entry.name);
    }
    return names;
}

std::vector<OptionInfo> option_table(std::string_view analysis) {
    const CommandEntry& entry = find_open_command(analysis);
    const std::unique_ptr<Command> command = entry.make();
    OptionSet options;
    command->declare(options);
    std::vector<OptionInfo> table;
    for (const Option& option : options.options()) {
        if (is_setting(option, entry)) table.push_back(option);
    }
    return table;
}

Result analyse(std::string_view analysis, const std::filesystem::path& file, const Settings& settings,
               const Execution& execution) {
    return run_with_settings(analysis, file.string(), std::nullopt, settings, execution);
}

Result analyse(std::string_view analysis, Dataset data, const Settings& settings, const Execution& execution) {
    return run_with_settings(analysis, "", std::move(data), settings, execution);
}

}  // namespace covey
