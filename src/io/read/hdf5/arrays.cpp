#include "io/read/hdf5/arrays.hpp"

#include "core/text.hpp"
#include "io/write/dataset_file.hpp"
#include "parallel/communicator.hpp"

#include <fmt/format.h>

#include <cmath>

namespace covey {
namespace {

class DenseSource final : public ArraySource {
public:
    DenseSource(Hdf5Node dataset, const ReadOptions& options, bool variables_in_rows)
        : ArraySource(dataset.file_name(), options), dataset_(std::move(dataset)) {
        if (!dataset_.holds_numbers()) dataset_.refuse("does not hold real numbers; name another array with --dataset");
        set_dimensions(dataset_.dimensions(), !dataset_.text_attribute("MATLAB_class").empty(), variables_in_rows);
        if (!dataset_.has_storage()) dataset_.refuse("was declared but never written; export the file again");
        chunk_rows = dataset_.chunk_rows() * row_step;
        // netCDF files are HDF5, and declare their code for missing cells.
        for (const double code : dataset_.number_attribute("_FillValue")) missing_numbers.push_back(code);
    }

    void share(const Communicator& comm) override {
        // Through MPI-IO, a rank that reads a virtual dataset alone waits for the others for ever.
        shared_ = comm.size() > 1 && !dataset_.is_virtual() ? dataset_.reopen_on(comm) : std::nullopt;
    }

    void expect_short_reads(int readers, Index most_bytes) override {
        // A reader that crosses into the next row of chunks needs two for a moment.
        if (chunk_rows > 1) dataset_.cache_chunk_rows(readers + 1, most_bytes);
    }

private:
    void read_rows(Range stored_rows, double* out) override {
        (shared_ ? *shared_ : dataset_).read({stored_rows.begin / row_step, stored_rows.end / row_step}, out);
    }

    Hdf5Node dataset_;
    std::optional<Hdf5Node> shared_;
};

/// Compressed columns are read as the compressed rows of a column-major array.
class SparseSource final : public ArraySource {
public:
    SparseSource(const Hdf5Node& group, bool by_columns, const ReadOptions& options, bool variables_in_rows)
        : ArraySource(group.file_name(), options), values_(group.at("data")), positions_(group.at("indices")) {
        std::vector<double> shape = group.number_attribute("shape");
        if (shape.empty()) shape = group.number_attribute("h5sparse_shape");
        if (shape.empty()) shape = group.at("shape").numbers();
        const auto is_size = [](double extent) { return extent >= 0 && extent <= most_cells; };
        if (shape.size() != 2 || !std::ranges::all_of(shape, is_size)) group.refuse("is sparse but has no valid shape");
        if (by_columns) std::ranges::reverse(shape);
        set_dimensions({static_cast<Index>(shape[0]), static_cast<Index>(shape[1])}, by_columns, variables_in_rows);
        starts_ = group.at("indptr").integers();
        const std::vector<Index> stored = values_.dimensions();
        if (std::ssize(starts_) != rows + 1 || starts_.front() != 0 || !std::ranges::is_sorted(starts_) ||
            stored.size() != 1 || stored != positions_.dimensions() || starts_.back() > stored.front()) {
            group.refuse("has data, indices and indptr that do not fit its shape; save the file again");
        }
    }

private:
    void read_rows(Range stored_rows, double* out) override {
        constexpr Index entries_at_once = Index{1} << 20;
        std::fill_n(out, stored_rows.size() * columns, 0.0);
        Index row = stored_rows.begin;
        const Index end = starts_[stored_rows.end];
        for (Index first = starts_[row]; first < end; first += entries_at_once) {
            const Range entries{first, std::min(end, first + entries_at_once)};
            std::vector<double> values(entries.size());
            std::vector<Index> positions(entries.size());
            values_.read(entries, values.data());
            positions_.read(entries, positions.data());
            for (Index entry = 0; entry < entries.size(); ++entry) {
                while (starts_[row + 1] <= first + entry) ++row;
                if (!Range{0, columns}.contains(positions[entry])) {
                    positions_.refuse("points outside the matrix; save the file again");
                }
                // Repeated entries add up, as in SciPy.
                out[(row - stored_rows.begin) * columns + positions[entry]] += values[entry];
            }
        }
    }

    Hdf5Node values_;
    Hdf5Node positions_;
    std::vector<Index> starts_;
};

std::string list_of_arrays(const Hdf5Node& root, const std::vector<std::string>& paths) {
    constexpr std::size_t most_shown = 10;
    std::vector<std::string> shown;
    for (std::size_t position = 0; position < std::min(most_shown, paths.size()); ++position) {
        shown.push_back(
            fmt::format("{} ({})", excerpt(paths[position]), fmt::join(root.at(paths[position]).dimensions(), " x ")));
    }
    return fmt::format("{}{}", fmt::join(shown, ", "), paths.size() > most_shown ? ", ..." : "");
}

Hdf5Node choose_array(const Hdf5Node& root, const std::string& requested) {
    if (auto found = root.find(requested.empty() ? "X" : requested)) return std::move(*found);
    std::vector<std::string> arrays = root.dataset_paths();
    std::erase_if(arrays, [&](const std::string& path) {
        const Hdf5Node dataset = root.at(path);
        const auto extents_over_one =
            std::ranges::count_if(dataset.dimensions(), [](Index extent) { return extent > 1; });
        return !dataset.holds_numbers() || extents_over_one < 2;
    });
    if (arrays.empty()) root.refuse("holds no numeric array of two or more dimensions");
    if (arrays.size() == 1 && requested.empty()) return root.at(arrays.front());
    root.refuse(fmt::format("has no {}; give --dataset with one of {}", excerpt(requested.empty() ? "/X" : requested),
                            list_of_arrays(root, arrays)));
}

/// The first of these lists that stands beside the array.
std::optional<Hdf5Node> find_list(const Hdf5Node& root, const std::string& array_path,
                                  std::initializer_list<const char*> names) {
    for (const char* name : names) {
        auto list = root.find(array_path.substr(0, array_path.rfind('/') + 1) + name);
        if (list && list->is_dataset() && list->dimensions().size() == 1) return list;
    }
    return std::nullopt;
}

void attach_names(const Hdf5Node& root, const std::string& array_path, const std::optional<Hdf5Node>& variable_list,
                  ArraySource& source) {
    Description& described = source.description;
    const auto names_from = [&](const std::optional<Hdf5Node>& list, Index count) {
        if (!list) return std::vector<std::string>();
        if (list->dimensions() == std::vector<Index>{count}) return list->texts();
        described.warnings.push_back(fmt::format("{} is not used: {} needs {} there. Check --variables-in.",
                                                 list->path(), array_path, counted(count, "name")));
        return std::vector<std::string>();
    };
    described.variable_names = names_from(variable_list, source.variable_count());
    described.sample_names = names_from(find_list(root, array_path, {"sample_names"}), source.sample_count());
    for (std::size_t mode = 0; mode < described.shape.size(); ++mode) {
        described.level_names.push_back(
            names_from(find_list(root, array_path, {level_list_names.at(mode)}), described.shape[mode]));
    }
    if (!described.shape.empty()) return;
    auto along_variables = find_list(root, array_path, {"column_names", "colnames", "columns", "axis0"});
    auto along_samples = find_list(root, array_path, {"row_names", "rownames"});
    if (described.variables_in_rows) std::swap(along_variables, along_samples);
    if (!variable_list) described.variable_names = names_from(along_variables, source.variable_count());
    if (described.sample_names.empty()) described.sample_names = names_from(along_samples, source.sample_count());
}

/// 10x Genomics' feature-barcode matrix: genes x cells, compressed by columns.
std::unique_ptr<ArraySource> open_cell_ranger(const Hdf5Node& root, const ReadOptions& options) {
    const bool genes_are_variables = options.variables_in != VariablesIn::columns;
    auto source = open_hdf5_matrix(root.at("matrix"), options, genes_are_variables);
    const Hdf5Node genes = root.at(options.names.empty() ? "matrix/features/name" : options.names);
    const Hdf5Node cells = root.at("matrix/barcodes");
    Description& described = source->description;
    described.format.insert(0, "Cell Ranger ");
    described.variable_names = checked_names(genes.texts(), genes, source->columns);
    described.sample_names = checked_names(cells.texts(), cells, source->rows);
    if (!genes_are_variables) std::swap(described.variable_names, described.sample_names);
    return source;
}

}  // namespace

std::vector<std::string> checked_names(std::vector<std::string> names, const Hdf5Node& list, Index count) {
    if (std::ssize(names) != count) {
        list.refuse(fmt::format("has {}, but the data need {}", counted(std::ssize(names), "name"), count));
    }
    return names;
}

std::unique_ptr<ArraySource> open_hdf5_matrix(Hdf5Node matrix, const ReadOptions& options, bool variables_in_rows) {
    std::unique_ptr<ArraySource> source;
    std::string format = matrix.path();
    if (matrix.is_dataset()) {
        source = std::make_unique<DenseSource>(std::move(matrix), options, variables_in_rows);
    } else {
        std::string encoding =
            (matrix.text_attribute("encoding-type") + matrix.text_attribute("h5sparse_format")).substr(0, 3);
        if (matrix.find("barcodes")) encoding = "csc";
        if (encoding != "csr" && encoding != "csc")
            matrix.refuse("is a group, not an array; name an array with --dataset");
        source = std::make_unique<SparseSource>(matrix, encoding == "csc", options, variables_in_rows);
        format += encoding == "csr" ? " (CSR)" : " (CSC)";
    }
    source->description.format = format;
    return source;
}

std::unique_ptr<ArraySource> open_hdf5(const Hdf5Node& root, const SourceRequest& request) {
    const ReadOptions& options = request.options;
    if (options.dataset.empty() && root.find("matrix/barcodes")) return open_cell_ranger(root, options);
    Hdf5Node array = choose_array(root, options.dataset);
    const std::string array_path = array.path();
    const std::optional<Hdf5Node> variable_list =
        options.names.empty() ? find_list(root, array_path, {"variable_names", "feature_names", "gene_names"})
                              : root.at(options.names);
    // R's rhdf5 stores matrices transposed, which shows if the variables' names fit the first dimension only.
    const std::vector<Index> stored = array.dimensions();
    const bool names_fit_rows = variable_list && stored.size() == 2 && stored[0] != stored[1] &&
                                variable_list->dimensions() == std::vector<Index>{stored[0]};
    auto source = open_hdf5_matrix(std::move(array), options,
                                   options.variables_in ? options.variables_in == VariablesIn::rows : names_fit_rows);
    source->description.format.insert(0, "HDF5 ");
    attach_names(root, array_path, variable_list, *source);
    for (const std::string& name : request.annotations) {
        const auto list = find_list(root, array_path, {name.c_str()});
        if (list)
            source->description.annotations.set(name, checked_names(list->texts(), *list, source->sample_count()));
    }
    return source;
}

}  // namespace covey
