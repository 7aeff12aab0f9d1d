#pragma once

#include <covey/core/record.hpp>

#include <filesystem>

namespace covey {

/// Whether the file has the columns of loadings.csv: variable, cluster, loading, and at most `pure` besides.
bool is_loadings_file(const std::filesystem::path& path);

/// `loading_scores` for two such files. Variables are matched by name; one that a file leaves out, or lists in
/// cluster 0, has no loadings there. Throws `InputError` if either is no such file. Not collective.
Record score_loading_files(const std::filesystem::path& estimate, const std::filesystem::path& truth);

}  // namespace covey
