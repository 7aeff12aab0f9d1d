#include "io/write/dataset_file.hpp"

#include "core/text.hpp"
#include "io/hdf5/writer.hpp"
#include "io/read/source.hpp"
#include "io/write/atomic_file.hpp"
#include "parallel/context.hpp"

#include <covey/core/error.hpp>

namespace covey {
namespace {

constexpr Index dataset_format_version = 1;

/// `Named` is a `Dataset` or a `Description`.
template <class Named>
Record name_lists(const Named& data) {
    Record lists;
    lists.set("format_version", dataset_format_version);
    if (!data.variable_names.empty()) lists.set("variable_names", data.variable_names);
    if (!data.sample_names.empty()) lists.set("sample_names", data.sample_names);
    for (std::size_t mode = 0; mode < data.level_names.size(); ++mode) {
        if (!data.level_names[mode].empty()) lists.set(level_list_names.at(mode), data.level_names[mode]);
    }
    return lists;
}

std::vector<Index> file_dimensions(Index samples, Index variables, std::vector<Index> shape) {
    if (shape.empty()) return {samples, variables};
    shape.insert(shape.begin(), samples);
    return shape;
}

/// Appends stored rows to /X along its samples or its variables, whole chunks at a time.
class GrowingData {
public:
    GrowingData(Hdf5Writer& writer, const Source& source) : writer_(writer), source_(source) {
        constexpr Index buffer_cells = Index{1} << 20;
        buffer_.resize(source.columns, std::clamp<Index>(buffer_cells / source.columns, 1, 1024));
    }

    void append(const Matrix& slab) {
        for (Index row = 0; row < slab.cols(); ++row) {
            buffer_.col(buffered_++) = slab.col(row);
            if (buffered_ == buffer_.cols()) flush();
        }
    }

    void flush() {
        if (buffered_ == 0) return;
        const int axis = source_.stores_samples_in_rows ? 0 : 1;
        if (!array_.valid()) {
            const auto dimensions = file_dimensions(source_.columns, source_.columns, source_.description.shape);
            array_ = writer_.create_growing_array("X", dimensions, axis, buffered_);
        }
        const Range part{written_, written_ + buffered_};
        const Matrix by_samples = axis == 0 ? Matrix() : Matrix(buffer_.leftCols(buffered_).transpose());
        writer_.write_part(array_, axis, part, axis == 0 ? buffer_.data() : by_samples.data());
        written_ = part.end;
        buffered_ = 0;
    }

private:
    Hdf5Writer& writer_;
    const Source& source_;
    Hdf5Handle array_;
    Matrix buffer_;
    Index buffered_ = 0;
    Index written_ = 0;
};

}  // namespace

void check_dataset_output(const std::filesystem::path& path, bool force) {
    const std::string ending = lower_case(path.extension().string());
    for (const char* other : {".csv", ".tsv", ".txt", ".gz", ".gct", ".npy", ".h5ad", ".xlsx"}) {
        if (ending != other) continue;
        throw InputError(path.string() + ": covey writes data as plain HDF5 only; give a name that ends in .h5");
    }
    check_output_file(path, force);
}

void write_dataset_file(const std::filesystem::path& path, const Dataset& data, const Record& extras) {
    Hdf5Writer writer(path);
    writer.write_rows(writer.create_array("X", file_dimensions(data.values.rows(), data.values.cols(), data.shape)),
                      data.values);
    writer.write(name_lists(data));
    writer.write(extras);
    writer.close();
}

void copy_to_dataset_file(const std::filesystem::path& path, Source& source, const Stage& stage) {
    Hdf5Writer writer(path);
    {
        GrowingData data(writer, source);
        for (Matrix slab; source.next_slab(slab); stage.advance(source.share_read())) data.append(slab);
        data.flush();
    }
    writer.write(name_lists(source.description));
    writer.close();
}

}  // namespace covey
