#pragma once

#include <covey/core/types.hpp>

#include <vector>

namespace covey {

/// The values at these positions; throws `std::out_of_range` for one that is not there.
template <class T>
std::vector<T> picked(const std::vector<T>& values, const std::vector<Index>& positions) {
    std::vector<T> chosen;
    for (const Index position : positions) chosen.push_back(values.at(position));
    return chosen;
}

/// For each of `count` things its place among the `chosen`, or -1.
inline std::vector<Index> places_among(const std::vector<Index>& chosen, Index count) {
    std::vector<Index> places(count, -1);
    for (Index place = 0; place < std::ssize(chosen); ++place) places[chosen[place]] = place;
    return places;
}

}  // namespace covey
