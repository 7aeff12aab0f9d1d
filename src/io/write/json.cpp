#include "io/write/json.hpp"

#include "core/text.hpp"

#include <nlohmann/json.hpp>

namespace covey {
namespace {

using Json = nlohmann::ordered_json;

struct JsonOfValue {
    Json operator()(const Matrix& matrix) const {
        Json rows = Json::array();
        for (const auto& row : matrix.rowwise()) rows.push_back(std::vector<double>(row.begin(), row.end()));
        return rows;
    }
    template <class T>
    Json operator()(const T& value) const {
        return value;
    }
};

std::string indented(const Json& json) { return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n'; }

}  // namespace

std::string to_json(const Record& record) {
    Json root = Json::object();
    for (const Record::Entry& entry : record.entries()) {
        Json* place = &root;
        for (const std::string& key : split_list(entry.name, '/')) place = &(*place)[key];
        *place = std::visit(JsonOfValue(), entry.value);
    }
    return indented(root);
}

std::vector<std::string> json_strings(std::string_view json, const std::string& key) {
    try {
        return Json::parse(json).at(key).get<std::vector<std::string>>();
    } catch (const Json::exception&) {
        return {};
    }
}

std::string with_json_strings(std::string_view json, const std::string& key, const std::vector<std::string>& strings) {
    Json root = Json::parse(json);
    root[key] = strings;
    return indented(root);
}

}  // namespace covey
