#pragma once

#include "methods/love/standardised.hpp"

#include <cmath>
#include <vector>

namespace covey {

/// A variable j as a candidate for the pure group of variable i.
struct Neighbour {
    Index variable = 0;
    /// `equal`: |covariance|. `parallel`: minus the sine of the angle between their rows of correlations.
    double similarity = 0;
    /// j's loading over i's, if both are pure.
    double ratio = 1;
    /// How many times further the rows are from parallel, in squares, than sampling error explains; at least 1.
    double misfit = 1;
};

/// One list for each variable, most similar first; ties go to the lower index.
using SimilarityLists = std::vector<std::vector<Neighbour>>;

/// The lists as the owners of the variables keep them.
struct ListsByRule {
    Columns equal;
    Columns parallel;

    [[nodiscard]] bool has(PureRule rule) const { return (rule == PureRule::equal ? equal : parallel).cols() > 0; }
    /// Those of all variables. Collective.
    [[nodiscard]] SimilarityLists of(PureRule rule) const;
};

/// The length of a list, unless there are too few variables.
inline constexpr Index listed_neighbours = 16;

/// Each variable's largest covariances (`equal`), largest correlations (`parallel`), or both (`automatic`).
/// Ranks and threads share row blocks. Rounded columns only screen: the lists are those of double precision.
ListsByRule find_neighbours(const Standardised& data, PureRule rule, const std::string& stage, const Context& context);

/// The neighbour `other` of `variable` by the size of their covariance (`equal`) or correlation (`parallel`).
inline Neighbour neighbour_by_product(const Standardised& data, PureRule rule, Index variable, Index other,
                                      double correlation) {
    const double scale = data.scale(variable, rule) * data.scale(other, rule);
    return {other, std::abs(correlation) * scale, correlation < 0 ? -1.0 : 1.0};
}

}  // namespace covey
