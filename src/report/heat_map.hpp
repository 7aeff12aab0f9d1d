// The numbers behind a correlation heat map. They need the data, so a run stores them in result.h5.
#pragma once

#include "association/sample.hpp"

#include <covey/core/record.hpp>

namespace covey {

/// Where variables stand in their clusters.
struct Membership {
    /// As files number them.
    std::vector<Index> labels;
    /// For each variable, its sign times its strength. Empty means all equal and positive.
    std::vector<double> weights;
    /// If clusters overlap, the size of each with the members that are labelled with another.
    std::vector<Index> sizes;
};

/// Correlations of the variables times their signs. Related clusters are neighbours, the strongest members of each come
/// first, and variables in no cluster last. The record holds
///  - `variables` (positions from 0), `labels` and `signs`, in that order;
///  - `values`, of order at most 500: more variables share equal bins, and a cell is the mean correlation of up to 16
///    evenly spaced variables from each of its two bins;
///  - for binned maps the same under `detail/`, for the strongest members of the largest clusters;
///  - `association` and `samples`: what the correlations are. Kendall's are shown as those of normal scores, and at
///    most 5,000 evenly spaced observations are used.
/// The cost is O(p log p) and does not otherwise grow with n or p. Collective.
Record heat_map_of_sample(const Sample& sample, Measure measure, const Membership& membership, const Context& context);

/// The same from a p x p covariance, without `association` and `samples`.
Record heat_map_of_covariance(const Matrix& covariance, const Membership& membership);

}  // namespace covey
