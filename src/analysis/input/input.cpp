#include "analysis/input/input.hpp"

#include "core/labels.hpp"
#include "core/text.hpp"

#include <limits>
#include <utility>

namespace covey {

std::vector<std::string> Input::kept_names() const {
    std::vector<std::string> names;
    for (const Index variable : kept) names.push_back(variable_names[variable]);
    return names;
}

std::vector<std::string> Input::reasons_with(const std::vector<std::string>& of_kept) const {
    if (!lists_variables) return {};
    std::vector<std::string> all = reasons;
    for (std::size_t column = 0; column < of_kept.size(); ++column) all[kept[column]] = of_kept[column];
    return all;
}

Record Input::clusters_table(const Partition& partition, const Record& columns) const {
    Record table;
    table.set("variable", listed_names()).set("cluster", spread(to_file_labels(partition), Index{0}));
    for (const auto& [name, value] : columns.entries()) {
        if (const auto* integers = std::get_if<std::vector<Index>>(&value)) {
            table.set(name, spread(*integers, Index{0}));
        } else if (const auto* numbers = std::get_if<std::vector<double>>(&value)) {
            table.set(name, spread(*numbers, std::numeric_limits<double>::quiet_NaN()));
        } else if (name != "reason") {
            table.set(name, spread(std::get<std::vector<std::string>>(value), std::string()));
        }
    }
    const auto* of_kept = columns.find<std::vector<std::string>>("reason");
    table.set("reason", of_kept != nullptr ? reasons_with(*of_kept) : reasons_with({}));
    return table;
}

Record Input::scores_table(Matrix scores) const {
    Record table;
    table.set("sample", sample_names.empty() ? numbered_names("", scores.rows()) : sample_names);
    table.set_matrix("cluster", std::move(scores));
    return table;
}

Input input_of(Dataset dataset, int threads) {
    const Index variables = dataset.values.cols();
    return {.sample = Sample(std::move(dataset.values), threads),
            .variable_names = std::move(dataset.variable_names),
            .kept = indices(variables),
            .reasons = std::vector<std::string>(variables),
            .sample_names = std::move(dataset.sample_names),
            .shape = std::move(dataset.shape),
            .level_names = std::move(dataset.level_names)};
}

}  // namespace covey
