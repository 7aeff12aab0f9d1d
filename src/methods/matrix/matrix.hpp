#pragma once

#include "association/sample.hpp"
#include "core/plan.hpp"

#include <covey/methods/matrix.hpp>

namespace covey {

/// As the public call, but works in the sample's own memory. Collective.
MatrixResult matrix_clustering(Sample sample, const std::vector<Index>& shape, const MatrixOptions& options,
                               const Context& context);

/// Throws `InputError` for options that do not go together.
void check_matrix_options(const MatrixOptions& options);

/// The options with a value for each mode in every list. Throws `InputError` if they do not suit that many samples of
/// that shape.
MatrixOptions options_for_shape(MatrixOptions options, Index samples, const std::vector<Index>& shape);

/// Throws `InputError` unless the shape has two or three modes, and that many entries.
void check_shape(const std::vector<Index>& shape, Index entries);

/// The memory to expect if every mode has about 10 levels a cluster. Not collective.
Plan plan_matrix(Index samples, const std::vector<Index>& shape, const MatrixOptions& options);

}  // namespace covey
