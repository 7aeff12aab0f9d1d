#include "commands/table.hpp"
#include "core/text.hpp"
#include "parallel/resources.hpp"

#include <covey/analysis.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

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

/// What a call works on: a path for the first operand, or things in memory.
struct Subject {
    std::string file;
    std::vector<Dataset> data;
    const Result* result = nullptr;
    const Annotations* annotations = nullptr;
};

std::vector<Dataset> alone(Dataset data) {
    std::vector<Dataset> list;
    list.push_back(std::move(data));
    return list;
}

Result run_with_settings(std::string_view name, Subject subject, const Settings& settings, const Execution& execution) {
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
        if (option.is_default() || (option.type == OptionType::flag && option.text() == "false")) return;
        words += " --" + option.name + (option.type == OptionType::flag ? "" : ' ' + shell_quoted(setting.value));
    };
    world.agree([&] {
        if (!subject.data.empty() && options.find("data") == nullptr)
            throw InputError(fmt::format("{} takes a file, not data", name));
        options.set(operand, subject.file);
        if (execution.seed != default_seed && options.find("seed") != nullptr) set({"seed", execution.seed});
        for (const Setting& setting : settings) set(setting);
    });
    std::string operands = subject.result != nullptr ? " RESULT" : "";
    if (!subject.file.empty()) operands += ' ' + shell_quoted(subject.file);
    for (std::size_t set_number = 0; set_number < subject.data.size(); ++set_number) operands += " DATA";
    const std::string line = fmt::format("covey {}{}{}", name, operands, words);
    const SerialBlas serial_blas;
    Outcome outcome;
    world.guard([&] {
        outcome = run_command(*command, {name, entry.usage, line, options, execution, world, std::move(subject.data),
                                         subject.result, subject.annotations, false});
        world.broadcast(outcome.result);
    });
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
    return run_with_settings(analysis, {file.string()}, settings, execution);
}

Result analyse(std::string_view analysis, Dataset data, const Settings& settings, const Execution& execution) {
    return run_with_settings(analysis, {.data = alone(std::move(data))}, settings, execution);
}

Result analyse_together(std::string_view analysis, std::vector<Dataset> data, const Settings& settings,
                        const Execution& execution) {
    return run_with_settings(analysis, {.data = std::move(data)}, settings, execution);
}

Result relate(const Result& result, const Settings& settings, const Annotations& annotations,
              const Execution& execution) {
    return run_with_settings("relate", {.result = &result, .annotations = &annotations}, settings, execution);
}

Result apply(const Result& result, const std::filesystem::path& file, const Settings& settings,
             const Execution& execution) {
    Settings with_file = settings;
    with_file.emplace_back("data", file.string());
    return run_with_settings("apply", {.result = &result}, with_file, execution);
}

Result apply(const Result& result, Dataset data, const Settings& settings, const Execution& execution) {
    return run_with_settings("apply", {.data = alone(std::move(data)), .result = &result}, settings, execution);
}

}  // namespace covey
