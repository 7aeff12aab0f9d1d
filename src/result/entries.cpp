#include "result/entries.hpp"

namespace covey {

const std::string& text_entry(const Record& record, std::string_view name) {
    return entry_or_empty<std::string>(record, name);
}

const std::vector<std::string>& texts_entry(const Record& record, std::string_view name) {
    return entry_or_empty<std::vector<std::string>>(record, name);
}

const std::vector<Index>& integers_entry(const Record& record, std::string_view name) {
    return entry_or_empty<std::vector<Index>>(record, name);
}

std::optional<double> number_entry(const Record& record, std::string_view name) {
    require_declared(name);
    if (const auto* whole = record.find<Index>(name)) return static_cast<double>(*whole);
    if (const auto* real = record.find<double>(name)) return *real;
    return std::nullopt;
}

std::vector<double> numbers_entry(const Record& record, std::string_view name) {
    require_declared(name);
    return numeric_column(record, name);
}

std::vector<double> numeric_column(const Record& table, std::string_view name) {
    if (const auto* whole = table.find<std::vector<Index>>(name)) return {whole->begin(), whole->end()};
    const auto* numbers = table.find<std::vector<double>>(name);
    return numbers == nullptr ? std::vector<double>() : *numbers;
}

Record group_entry(const Record& record, std::string_view name) {
    require_declared(name);
    return record.group(name);
}

}  // namespace covey
