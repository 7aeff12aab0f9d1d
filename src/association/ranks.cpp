#include "association/ranks.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace covey {

std::vector<Index> doubled_ranks(const Eigen::Ref<const Vector>& values) {
    const Index n = values.size();
    std::vector<std::pair<double, Index>> sorted(n);
    for (Index row = 0; row < n; ++row) sorted[row] = {values[row], row};
    std::sort(sorted.begin(), sorted.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
    std::vector<Index> ranks(n);
    for (Index first = 0, end = 0; first < n; first = end) {
        while (end < n && sorted[end].first == sorted[first].first) ++end;
        for (Index tied = first; tied < end; ++tied) ranks[sorted[tied].second] = first + end - 1;
    }
    return ranks;
}

Vector rank_scores(Index n, Measure measure) {
    Vector scores(2 * n - 1);
    for (Index doubled = 0; doubled < scores.size(); ++doubled) {
        const double rank = static_cast<double>(doubled) / 2 + 1;
        scores[doubled] = measure == Measure::spearman ? rank : normal_quantile(rank / static_cast<double>(n + 1));
    }
    return scores;
}

// Newton's method on the logarithm of the tail, which is concave, from a start beyond the root.
double normal_quantile(double probability) {
    constexpr int newton_steps = 8;  // each doubles the correct digits
    const double tail = std::min(probability, 1 - probability);
    double x = std::sqrt(-2 * std::log(tail));
    for (int step = 0; step < newton_steps; ++step) {
        const double beyond = std::erfc(x / std::numbers::sqrt2) / 2;
        const double density = std::exp(-x * x / 2) / std::sqrt(2 * std::numbers::pi);
        x += std::log(beyond / tail) * beyond / density;
    }
    return probability < 0.5 ? -x : x;
}

}  // namespace covey
