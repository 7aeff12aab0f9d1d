#include "io/write/record_file.hpp"

#include "io/hdf5/writer.hpp"

namespace covey {
namespace {

template <class T>
Record::Value scalar_or_list(std::vector<T> values, bool is_scalar) {
    if (is_scalar && !values.empty()) return std::move(values.front());
    return values;
}

std::optional<Record::Value> read_record_value(const Hdf5Node& dataset) {
    const std::vector<Index> dimensions = dataset.dimensions();
    const H5T_class_t type = dataset.type_class();
    if (dimensions.size() == 2 && dataset.holds_numbers()) {
        const std::vector<double> by_rows = dataset.numbers();
        return Matrix(Eigen::Map<const Matrix>(by_rows.data(), dimensions[1], dimensions[0]).transpose());
    }
    if (dimensions.size() > 1) return std::nullopt;
    const bool is_scalar = dimensions.empty();
    if (type == H5T_STRING) return scalar_or_list(dataset.texts(), is_scalar);
    if (type == H5T_FLOAT) return scalar_or_list(dataset.numbers(), is_scalar);
    if (type == H5T_ENUM && is_scalar) return dataset.integers() == std::vector<Index>{1};
    if (dataset.holds_numbers()) return scalar_or_list(dataset.integers(), is_scalar);
    return std::nullopt;
}

}  // namespace

void write_record_file(const std::filesystem::path& path, const Record& record) {
    Hdf5Writer writer(path);
    writer.write(record);
    writer.close();
}

Record read_record_file(const std::filesystem::path& path) {
    constexpr Index largest_entry_bytes = Index{16} << 30;
    const Hdf5Node root = Hdf5Node::open_file(path, path.string(), largest_entry_bytes);
    Record record;
    for (const std::string& name : root.dataset_paths()) {
        if (auto value = read_record_value(root.at(name))) record.set_value(name, std::move(*value));
    }
    return record;
}

}  // namespace covey
