#pragma once

#include <array>
#include <cstdint>

namespace covey {

/// The counter-based generator Philox4x64-10 of Salmon, Moraes, Dror and Shaw (2011). Seeded results rest on its bits.
inline std::array<std::uint64_t, 4> philox(std::array<std::uint64_t, 4> words, std::array<std::uint64_t, 2> key) {
    __extension__ using Product = unsigned __int128;
    const auto high = [](Product product) { return static_cast<std::uint64_t>(product >> 64U); };
    const auto low = [](Product product) { return static_cast<std::uint64_t>(product); };
    for (int round = 0; round < 10; ++round) {
        const Product first = Product{words[0]} * 0xD2E7470EE14C6C93;
        const Product second = Product{words[2]} * 0xCA5A826395121157;
        words = {high(second) ^ words[1] ^ key[0], low(second), high(first) ^ words[3] ^ key[1], low(first)};
        key = {key[0] + 0x9E3779B97F4A7C15, key[1] + 0xBB67AE8584CAA73B};
    }
    return words;
}

}  // namespace covey
