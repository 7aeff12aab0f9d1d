#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace covey {

/// One bit for each pair of samples i > j, in two planes padded with zeros, which count as ties.
struct PackedSigns {
    std::vector<std::uint64_t> greater;  ///< x_i > x_j
    std::vector<std::uint64_t> untied;   ///< x_i != x_j
};

/// Without `with_ties`, the second plane stays empty, and only `count_discordant` takes the result.
PackedSigns pack_signs(std::span<const std::int32_t> ranks, bool with_ties = true);

/// popcount(a.greater ^ b.greater): the discordant pairs if neither has ties. Reads 16 bytes for 64 pairs.
std::int64_t count_discordant(const PackedSigns& a, const PackedSigns& b);

/// Concordant minus discordant pairs among those tied in neither. Reads 32 bytes for 64 pairs.
std::int64_t concordance_surplus(const PackedSigns& a, const PackedSigns& b);

}  // namespace covey
