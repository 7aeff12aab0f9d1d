#include "io/read/hdf5/cell_ranger_h5.hpp"

#include "io/read/cell_ranger.hpp"
#include "io/read/hdf5/matrices.hpp"

#include <algorithm>

namespace covey {

bool is_cell_ranger(const Hdf5Node& group) { return !group.is_dataset() && group.find("barcodes"); }

std::unique_ptr<ArraySource> open_cell_ranger(const Hdf5Node& group, const ReadOptions& options) {
    auto source = open_sparse_matrix(group, options, options.variables_in != VariablesIn::columns);
    const bool version_2 = !group.find("features");
    std::string names = options.names.starts_with('/') ? options.names : "/" + options.names;
    if (options.names.empty() || options.names == "name") names = version_2 ? "gene_names" : "features/name";
    if (options.names == "id") names = version_2 ? "genes" : "features/id";
    const std::optional<Hdf5Node> types = group.find("features/feature_type");
    CellRangerLists lists{group.at(names).texts(), types ? types->texts() : std::vector<std::string>(),
                          group.at("barcodes").texts()};
    const Hdf5Node values = group.at("data");
    std::vector<double> first_values(std::min(values.dimensions().front(), telling_entries));
    if (!first_values.empty()) values.read({0, std::ssize(first_values)}, first_values.data());
    describe_cell_ranger(*source, std::move(lists), first_values, options);
    return source;
}

}  // namespace covey
