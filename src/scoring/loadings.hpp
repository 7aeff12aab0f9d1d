#pragma once

#include <covey/core/record.hpp>

namespace covey {

/// The estimate, p x K', under the signed permutation of its columns that brings it nearest to the truth, p x K, in
/// the Frobenius norm. It has max(K, K') columns: missing clusters are zero, and spare ones come last.
Matrix align_loadings(const Matrix& estimate, const Matrix& truth);

/// k, true_k, k_correct; after alignment l1_error (over p K), frobenius_error (over sqrt(p K)), tfpp and tfnp (eq. 31),
/// dfpp and dfnp (eq. 36); and the sensitivity and specificity of sharing a cluster (eq. 37). Cost O(p K^2 + p^2 / 64)
/// for sparse rows.
Record loading_scores(const Matrix& estimate, const Matrix& truth);

}  // namespace covey
