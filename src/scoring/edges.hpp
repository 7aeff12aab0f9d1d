#pragma once

#include <covey/core/record.hpp>

namespace covey {

/// Compares where two symmetric matrices are not zero: edge_f1, edge_precision, edge_recall, edges and true_edges.
/// A ratio with nothing to count is 1.
Record edge_scores(const Matrix& estimate, const Matrix& truth);

/// `edge_scores` and frobenius_error of two precision matrices.
Record graph_scores(const Matrix& estimate, const Matrix& truth);

}  // namespace covey
