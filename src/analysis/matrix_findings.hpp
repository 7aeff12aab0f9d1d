#pragma once

#include "analysis/analysis.hpp"

#include <covey/methods/matrix.hpp>

namespace covey {

inline constexpr std::array<Named<MatrixMethod>, 3> matrix_method_names{
    {{"auto", MatrixMethod::automatic}, {"cod", MatrixMethod::cod}, {"factor", MatrixMethod::factor}}};

inline constexpr std::array<Named<MatrixWeights>, 4> matrix_weight_names{{{"naive", MatrixWeights::naive},
                                                                          {"one-step", MatrixWeights::one_step},
                                                                          {"two-step", MatrixWeights::two_step},
                                                                          {"stable", MatrixWeights::until_stable}}};

/// The result under the input's names. Warns of the levels that were set aside.
Findings matrix_findings(MatrixResult result, const MatrixOptions& options, const Input& input, const Context& context);

}  // namespace covey
