#pragma once

#include "parallel/columns/rounded_shares.hpp"

#include <cmath>
#include <string>
#include <utility>
#include <vector>

namespace covey {

/// A variable and one that lies close to it.
using ClosePair = std::pair<Index, Index>;

struct PairSearch {
    /// The most partners of one variable.
    Index partners = 1;
    /// Closeness is the absolute cosine, or the cosine itself if `signs_apart`. It must exceed this.
    double least = 0;
    bool signs_apart = false;
    /// Looks for partners only among later variables, which halves the work.
    bool later_only = false;
};

[[nodiscard]] inline double closeness(double cosine, bool signs_apart) {
    return signs_apart ? cosine : std::abs(cosine);
}

/// Each of `variables` (ascending) with its closest partners among the unit columns of `directions`: closest first,
/// ties to the lowest. Ranks and threads share blocks of `variables`, which meet the others tile by tile.
/// 2 d p flops for each variable, in d dimensions.
std::vector<ClosePair> close_pairs(const RoundedShares& directions, const std::vector<Index>& variables,
                                   const PairSearch& search, const std::string& stage, const Context& context);

}  // namespace covey
