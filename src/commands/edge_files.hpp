#pragma once

#include <covey/core/record.hpp>

#include <filesystem>

namespace covey {

/// Whether the table's first columns are `source,target`.
bool is_edge_file(const std::filesystem::path& path);

/// `graph_scores` of two edge lists, matched by name and without direction.
/// The Frobenius error, of the inverse correlation matrices, needs a `partial_correlation` column in both.
Record score_edge_files(const std::filesystem::path& estimate_path, const std::filesystem::path& truth_path);

}  // namespace covey
