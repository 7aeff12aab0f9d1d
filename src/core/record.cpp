#include <covey/core/record.hpp>

#include <covey/core/error.hpp>

#include <algorithm>
#include <utility>

namespace covey {

Record::Record() = default;
Record::Record(const Record& other) = default;
Record::Record(Record&& other) noexcept = default;
Record& Record::operator=(const Record& other) = default;
Record& Record::operator=(Record&& other) noexcept = default;
Record::~Record() = default;

Record& Record::set(std::string_view name, bool value) { return set_value(name, value); }
Record& Record::set(std::string_view name, int value) { return set_value(name, Index{value}); }
Record& Record::set(std::string_view name, Index value) { return set_value(name, value); }
Record& Record::set(std::string_view name, double value) { return set_value(name, value); }
Record& Record::set(std::string_view name, const char* value) { return set_value(name, std::string(value)); }
Record& Record::set(std::string_view name, std::string_view value) { return set_value(name, std::string(value)); }
Record& Record::set(std::string_view name, std::vector<Index> values) { return set_value(name, std::move(values)); }
Record& Record::set(std::string_view name, std::vector<double> values) { return set_value(name, std::move(values)); }

Record& Record::set(std::string_view name, std::vector<std::string> values) {
    return set_value(name, std::move(values));
}

Record& Record::set_matrix(std::string_view name, Matrix values) {
    return set_value(name, Value(std::in_place_type<Matrix>, std::move(values)));
}

Record& Record::set_vector(std::string_view name, const Vector& values) {
    return set(name, std::vector<double>(values.data(), values.data() + values.size()));
}

Record& Record::set_value(std::string_view name, Value value) {
    const auto existing = std::find_if(entries_.begin(), entries_.end(), [&](auto& e) { return e.name == name; });
    if (existing == entries_.end()) {
        entries_.push_back({std::string(name), std::move(value)});
    } else {
        existing->value = std::move(value);
    }
    return *this;
}

Record& Record::add(std::string_view group, Record other) {
    const std::string prefix = group.empty() ? "" : std::string(group) + '/';
    for (Entry& entry : other.entries_) set_value(prefix + entry.name, std::move(entry.value));
    return *this;
}

Record Record::group(std::string_view group) const {
    const std::string prefix = std::string(group) + '/';
    Record inner;
    for (const Entry& entry : entries_) {
        if (entry.name.starts_with(prefix)) inner.entries_.push_back({entry.name.substr(prefix.size()), entry.value});
    }
    return inner;
}

bool Record::contains(std::string_view name) const { return lookup(name) != nullptr; }

Vector Record::get_vector(std::string_view name) const {
    const auto& values = get<std::vector<double>>(name);
    return Eigen::Map<const Vector>(values.data(), std::ssize(values));
}

const Record::Value* Record::lookup(std::string_view name) const {
    const auto found = std::find_if(entries_.begin(), entries_.end(), [&](auto& e) { return e.name == name; });
    return found == entries_.end() ? nullptr : &found->value;
}

void Record::throw_missing(std::string_view name) {
    throw Error("the entry '" + std::string(name) + "' is missing or has an unexpected type");
}

}  // namespace covey
