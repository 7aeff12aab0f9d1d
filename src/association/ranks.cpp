#include "association/ranks.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

namespace covey {
namespace {

/// Values with their rows, ascending. Dealing them into equal intervals first leaves a sort little to do, whose
/// comparisons are a processor's worst case of branches.
std::vector<std::pair<double, Index>> sorted_with_rows(const Eigen::Ref<const Vector>& values) {
    const Index n = values.size();
    std::vector<std::pair<double, Index>> sorted(n);
    if (n == 0) return sorted;
    const Index intervals = 2 * n;
    const double low = values.minCoeff();
    const double density = static_cast<double>(intervals - 1) / (values.maxCoeff() - low);
    const auto interval_of = [&, is_usable = std::isnormal(density)](double value) {
        return is_usable ? static_cast<Index>((value - low) * density) : 0;
    };
    std::vector<std::uint32_t> ends(intervals + 1);
    for (const double value : values) ++ends[interval_of(value) + 1];
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    for (Index row = 0; row < n; ++row) sorted[ends[interval_of(values[row])]++] = {values[row], row};
    for (auto next = sorted.begin() + 1; next < sorted.end(); ++next) {
        if (next->first >= next[-1].first) continue;
        const Index interval = interval_of(next->first);
        const auto last = sorted.begin() + ends[interval];
        std::sort(sorted.begin() + (interval == 0 ? 0 : ends[interval - 1]), last,
                  [](const auto& a, const auto& b) { return a.first < b.first; });
        next = last - 1;
    }
    return sorted;
}

}  // namespace

std::vector<Index> doubled_ranks(const Eigen::Ref<const Vector>& values) {
    const Index n = values.size();
    const std::vector<std::pair<double, Index>> sorted = sorted_with_rows(values);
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
