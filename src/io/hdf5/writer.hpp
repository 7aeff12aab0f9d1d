#pragma once

#include "io/hdf5/node.hpp"

#include <covey/core/record.hpp>

#include <filesystem>
#include <string>
#include <vector>

namespace covey {

/// A new HDF5 file, written by one process. It holds no time stamps, so equal content gives equal bytes.
/// Failures throw `Error` with the path and the reason.
class Hdf5Writer {
public:
    explicit Hdf5Writer(std::filesystem::path path);

    /// Each entry becomes a dataset; slashes in names make groups.
    void write(const Record& record);

    /// A dataset of doubles, slowest dimension first.
    Hdf5Handle create_array(const std::string& name, const std::vector<Index>& dimensions);

    /// The same, but empty along `axis`, where `write_part` extends it `chunk_extent` at a time.
    Hdf5Handle create_growing_array(const std::string& name, std::vector<Index> dimensions, int axis,
                                    Index chunk_extent);

    /// Writes `part` of dimension `axis` from numbers in the file's order.
    void write_part(const Hdf5Handle& array, int axis, Range part, const double* numbers);

    /// Writes row i of `values` to position i of the array's first dimension.
    void write_rows(const Hdf5Handle& array, const Matrix& values);

    /// All arrays must have been closed.
    void close();

private:
    [[noreturn]] void fail(const std::string& reason) const;
    void check(bool succeeded) const;
    void reserve(Index bytes);
    void create_groups_of(const std::string& name);
    Hdf5Handle create(const std::string& name, hid_t type, const std::vector<Index>& dimensions,
                      const Hdf5Handle& creation, int growing_axis = -1);
    void write_list(const std::string& name, hid_t type, const std::vector<Index>& dimensions, const void* values);
    void write_texts(const std::string& name, const std::vector<Index>& dimensions,
                     const std::vector<std::string>& texts);
    void write_value(const std::string& name, const Record::Value& value);

    std::filesystem::path path_;
    Hdf5Handle file_;
    Index reserved_bytes_ = 0;
};

}  // namespace covey
