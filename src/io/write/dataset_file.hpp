// covey's own data files: HDF5 with /X, lists of names and /format_version.
#pragma once

#include <covey/core/dataset.hpp>
#include <covey/core/record.hpp>

#include <array>
#include <filesystem>

namespace covey {

class Source;
class Stage;

/// The lists that name the levels of each mode of matrix and tensor samples.
inline constexpr std::array<const char*, 3> level_list_names{"row_names", "column_names", "slice_names"};

/// `check_output_file`, and refuses a name that promises another format than HDF5.
void check_dataset_output(const std::filesystem::path& path, bool force);

/// Writes the data, and `extras` beside them. Not collective, and not atomic: see `replace_file`.
void write_dataset_file(const std::filesystem::path& path, const Dataset& data, const Record& extras);

/// The same for all the rows of a source, holding a few megabytes of them at a time.
void copy_to_dataset_file(const std::filesystem::path& path, Source& source, const Stage& stage);

}  // namespace covey
