#pragma once

#include <covey/core/option.hpp>

#include <array>
#include <cstdint>
#include <deque>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace covey {

/// The word by which users choose a value of an enumeration.
template <class Enum>
struct Named {
    std::string_view name;
    Enum value;
};

template <class Enum, std::size_t count>
constexpr std::string_view name_of(const std::array<Named<Enum>, count>& names, Enum value) {
    for (const auto& named : names) {
        if (named.value == value) return named.name;
    }
    return "";
}

/// A count of bytes, written as "500M" or "2G".
struct ByteCount {
    std::int64_t bytes = 0;
};

/// One setting, bound to the variable it fills. The command line, config files, run.ini, study grids, help, the manual
/// page and shell completion all work from this one description.
struct Option : OptionInfo {
    /// The placeholder that help shows; empty for a flag.
    std::string value_name;
    char short_name = 0;
    /// What the methods' messages call it: by default its name with underscores.
    std::string field;
    /// False for settings such as `threads`, which stay out of run.ini and of a checkpoint's identity.
    bool affects_result = true;
    /// False for settings such as `quiet`, which mean nothing to a library caller.
    bool in_library = true;
    /// Says why the other settings leave it without effect; empty if they do not.
    std::function<std::string()> why_idle;
    double minimum = -std::numeric_limits<double>::infinity();
    double maximum = std::numeric_limits<double>::infinity();
    /// Stores the text's value; throws `InputError` if the option cannot take it.
    std::function<void(const Option&, std::string_view)> assign;
    /// The present value as text that `assign` takes; nothing if it is unset.
    std::function<std::optional<std::string>()> text;

    Option& letter(char letter);
    Option& shown_as(std::string placeholder);
    Option& at_least(double bound);
    Option& at_most(double bound);
    Option& positive();
    Option& incidental();
    Option& program_only();
    Option& known_as(std::string field_name);
    Option& for_methods(std::vector<std::string> names);
    /// `reason` is a clause, as in "`clusters` gives the number".
    Option& idle_when(std::function<bool()> condition, std::string reason);

    [[nodiscard]] bool is_default() const { return text() == default_value; }

    /// The position of the word in `choices`; throws `InputError` if it is none of them.
    [[nodiscard]] std::size_t choice_position(std::string_view word) const;
};

/// The options of one subcommand or model. The bound variables must outlive the set; their values are the defaults.
class OptionSet {
public:
    /// The heading in the help for the options added from here on, and the methods that they are for.
    void section(std::string title, std::vector<std::string> methods = {});

    /// T is bool (a flag), int, Index, std::uint64_t, double, std::string, a std::optional (also of ByteCount),
    /// or a std::vector of Index, double or std::string (a comma-separated list).
    template <class T>
    Option& add(std::string name, T& target, std::string help);

    /// Target is Enum or std::optional<Enum>.
    template <class Target, class Enum, std::size_t count>
    Option& add_choice(std::string name, Target& target, const std::array<Named<Enum>, count>& names,
                       std::string help) {
        Option& option = append(std::move(name), std::move(help), "NAME");
        for (const auto& named : names) option.choices.emplace_back(named.name);
        option.assign = [&target, names](const Option& self, std::string_view word) {
            target = names[self.choice_position(word)].value;
        };
        option.text = [&target, names]() -> std::optional<std::string> {
            const std::optional<Enum> value = target;
            if (!value) return std::nullopt;
            return std::string(name_of(names, *value));
        };
        option.type = OptionType::choice;
        option.default_value = option.text();
        return option;
    }

    /// Throws `InputError` for a bad value, or for an unknown name with the nearest known one.
    void set(std::string_view name, std::string_view text) const;

    /// The message with each `field` or `field=value` as the command line spells it.
    [[nodiscard]] std::string spelled(std::string_view message) const;

    /// A warning for each option that is not at its default, yet has no effect under any of these methods.
    [[nodiscard]] std::vector<std::string> idle_options(const std::vector<std::string>& methods) const;

    /// Null if there is no such option.
    [[nodiscard]] const Option* find(std::string_view name) const;
    [[nodiscard]] const std::deque<Option>& options() const { return options_; }

private:
    Option& append(std::string name, std::string help, std::string value_name);

    std::deque<Option> options_;
    std::string section_;
    std::vector<std::string> section_methods_;
};

}  // namespace covey
