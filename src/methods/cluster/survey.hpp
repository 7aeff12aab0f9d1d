#pragma once

#include "association/sample.hpp"

namespace covey {

/// COD is first tried on about this many variables, if there are well more.
inline constexpr Index trial_variables = 400;

/// What the correlations of a few hundred variables with all the others show.
struct Survey {
    bool has_correlations = false;
    /// The size of the cluster that COD would put the average variable in.
    double cluster_size = 0;
    /// The share of the variables whose correlations all stay near the edge of chance. COD's distance, a difference of
    /// two of them, cannot part these.
    double faint_share = 0;
    /// Some variables with their closest neighbours, so that clusters are present in numbers.
    std::vector<Index> neighbourhoods;
};

/// `standardised` is in the factor method's measure, so that outliers do not pass for structure.
Survey survey(const Sample& standardised, const Context& context);

}  // namespace covey
