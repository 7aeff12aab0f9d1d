#pragma once

#include "methods/pecok/covariance_reader.hpp"

#include <covey/methods/pecok.hpp>

namespace covey {

/// The noise variances of eq. 22, S_aa + S_bc - S_ab - S_ac for the two nearest neighbours b and c of each variable a,
/// from a symmetric covariance. Ties go to the lower index. Collective. If the covariance is not stored, a rank holds
/// O(p^1.5) numbers, and a thread a few hundred columns.
///
/// `NoiseEstimate::exact` measures nearness by eq. 21, V(a,b) = max over c, d of |S_ac - S_ad - S_bc + S_bd| / sd(X_c -
/// X_d), and needs p >= 4. Branch and bound takes about O(p^2 m) for clusters of size m, and O(p^4) at worst.
/// `NoiseEstimate::cod` measures it by max over c of |S_ac - S_bc| / sd(X_c), in O(p^3) at worst, and needs p >= 3.
Vector noise_variances(const CovarianceReader& covariance, NoiseEstimate estimate, const Context& context);

}  // namespace covey
