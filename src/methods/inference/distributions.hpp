// Tail probabilities, and what becomes of them among many tests.
#pragma once

#include <covey/core/types.hpp>

#include <vector>

namespace covey {

/// The false discovery rate up to which a finding is reported as one.
inline constexpr double discovery_level = 0.05;

/// P(F >= value) with these degrees of freedom. With 1 in the numerator, the two-sided p-value of t = sqrt(value).
double f_tail(double value, double numerator_freedom, double denominator_freedom);

double t_quantile(double probability, double freedom);

/// Benjamini and Hochberg's adjusted p-values. NaN stands for no test, and stays. `unlisted` further tests had p = 1.
std::vector<double> false_discovery_rates(const std::vector<double>& p_values, Index unlisted = 0);

/// How far two random subsets of a population overlap.
class Hypergeometric {
public:
    explicit Hypergeometric(Index population);

    /// The probability that subsets of these sizes share `overlap` members or more.
    [[nodiscard]] double tail(Index overlap, Index first, Index second) const;

private:
    [[nodiscard]] double log_choose(Index total, Index chosen) const;

    std::vector<double> log_factorials_;
};

}  // namespace covey
