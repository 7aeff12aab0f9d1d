#pragma once

#include "parallel/columns/rounded_shares.hpp"

namespace covey {

/// A variable and one that lies close to it.
struct ClosePair {
    std::int32_t first = 0;
    std::int32_t second = 0;
    /// The product of their rounded directions.
    float cosine = 0;

    friend bool operator==(const ClosePair&, const ClosePair&) = default;
};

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

/// Each of the unit columns of `directions` with its closest partners: closest first, ties to the lowest. A sweep of
/// 2 d p^2 flops in d dimensions.
std::vector<ClosePair> close_pairs(const RoundedShares& directions, const PairSearch& search, const std::string& stage,
                                   const Context& context);

/// The same for a few `probes` (ascending) and one partner each. The probes go to all ranks, for a pass.
std::vector<ClosePair> closest_partners(const RoundedShares& directions, const std::vector<Index>& probes,
                                        bool signs_apart, const Context& context);

}  // namespace covey
