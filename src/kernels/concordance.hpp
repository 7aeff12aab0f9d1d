#pragma once

#include <cstdint>
#include <span>

namespace covey {

/// One bit for each pair of samples i > j, padded with zeros, which count as ties.
using SignPlane = std::span<const std::int32_t>;

/// The length of a plane for so many samples.
std::size_t sign_words(std::size_t samples);

/// Sets the bits of x_i > x_j in `greater`, and those of x_i != x_j in `untied` unless that is empty.
void pack_signs(std::span<const std::int32_t> ranks, std::span<std::int32_t> greater, std::span<std::int32_t> untied);

/// The discordant pairs, from the planes `greater` of two variables without ties.
std::int64_t count_discordant(SignPlane a, SignPlane b);

/// Concordant minus discordant pairs among those tied in neither, from `greater` and `untied` one after the other.
std::int64_t concordance_surplus(SignPlane a, SignPlane b);

}  // namespace covey
