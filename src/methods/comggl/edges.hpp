#pragma once

#include <covey/core/record.hpp>

#include <optional>
#include <string>
#include <vector>

namespace covey {

/// |P_ab| / sqrt(P_aa P_bb), the absolute partial correlations, with a zero diagonal.
Matrix edge_strengths(const Matrix& precision);

/// The number of edges at each variable.
std::vector<Index> edge_degrees(const Matrix& precision);

Index edge_count(const Matrix& precision);

/// The columns of edges.csv: source, target, partial_correlation, precision. Each edge once, in input order.
Record edge_table(const Matrix& precision, const std::vector<std::string>& names);

/// The precision matrix with the same partial correlations whose inverse has a unit diagonal; nothing unless the given
/// one is finite and positive definite. O(p^3).
std::optional<Matrix> inverse_correlation(const Matrix& precision);

}  // namespace covey
