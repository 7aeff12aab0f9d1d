#include "analysis/analysis.hpp"

#include "core/picked.hpp"
#include "methods/factor/null_model.hpp"

#include <algorithm>
#include <utility>

namespace covey {

Input Analysis::part_of(const Input& input, Index count, const Context& context) const {
    std::vector<Index> chosen = draw_probes(input.sample.variable_count(), count, context.seed);
    std::ranges::sort(chosen);
    Input part = input;
    part.sample = input.sample.with_variables(chosen);
    part.kept = picked(input.kept, chosen);
    return part;
}

void warn_of_idle_options(const Analysis& analysis, const OptionSet& options, const Context& context,
                          const Findings* findings) {
    std::vector<std::string> possible = analysis.possible_methods();
    if (possible.empty()) possible = {options.find("method")->text().value_or("")};
    auto idle = options.idle_options(possible);
    if (findings != nullptr) {
        const auto foreseen = std::exchange(idle, options.idle_options({findings->summary.get<std::string>("method")}));
        const auto flag = [](const std::string& warning) { return warning.substr(0, warning.find(' ')); };
        std::erase_if(
            idle, [&](const std::string& warning) { return std::ranges::count(foreseen, flag(warning), flag) > 0; });
    }
    for (const std::string& warning : idle) context.warn(warning);
}

}  // namespace covey
