#include "kernels/concordance.hpp"

#include "kernels/instruction_sets.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/concordance_simd.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace covey::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<std::uint64_t, 8> words;

PackedSigns pack_sign_words(std::span<const std::int32_t> ranks) {
    // Each sample's comparisons start at a multiple of this many bits, so that no vector's bits straddle two words.
    constexpr std::size_t alignment = 16;
    const hn::CappedTag<std::int32_t, alignment> tag;
    const std::size_t n = ranks.size();
    std::vector<std::int32_t> padded(ranks.begin(), ranks.end());
    padded.resize(n + alignment);
    const std::size_t length = (n * (n + alignment) / 2 / 512 + 1) * 8;
    PackedSigns signs{std::vector<std::uint64_t>(length), std::vector<std::uint64_t>(length)};
    const auto bits_of = [&](auto mask) HWY_ATTR {
        std::uint8_t bytes[8] = {};
        hn::StoreMaskBits(tag, mask, bytes);
        return std::uint64_t{bytes[0]} | std::uint64_t{bytes[1]} << 8U;
    };
    for (std::size_t i = 1, start = 0; i < n; start += (i + alignment - 1) / alignment * alignment, ++i) {
        const auto own = hn::Set(tag, ranks[i]);
        for (std::size_t j = 0; j < i; j += hn::Lanes(tag)) {
            const auto others = hn::LoadU(tag, &padded[j]);
            const auto earlier = hn::FirstN(tag, std::min(i - j, alignment));
            const std::size_t bit = start + j;
            signs.greater[bit / 64] |= bits_of(hn::And(earlier, hn::Gt(own, others))) << bit % 64;
            signs.untied[bit / 64] |= bits_of(hn::And(earlier, hn::Ne(own, others))) << bit % 64;
        }
    }
    return signs;
}

std::int64_t count_discordant_words(const PackedSigns& a, const PackedSigns& b) {
    auto discordant = hn::Zero(words);
    for (std::size_t i = 0; i < a.greater.size(); i += hn::Lanes(words)) {
        const auto differ = hn::Xor(hn::LoadU(words, &a.greater[i]), hn::LoadU(words, &b.greater[i]));
        discordant = hn::Add(discordant, hn::PopulationCount(differ));
    }
    return static_cast<std::int64_t>(hn::GetLane(hn::SumOfLanes(words, discordant)));
}

std::int64_t concordance_surplus_words(const PackedSigns& a, const PackedSigns& b) {
    auto counted = hn::Zero(words);
    auto discordant = hn::Zero(words);
    for (std::size_t i = 0; i < a.greater.size(); i += hn::Lanes(words)) {
        const auto untied = hn::And(hn::LoadU(words, &a.untied[i]), hn::LoadU(words, &b.untied[i]));
        const auto differ = hn::Xor(hn::LoadU(words, &a.greater[i]), hn::LoadU(words, &b.greater[i]));
        counted = hn::Add(counted, hn::PopulationCount(untied));
        discordant = hn::Add(discordant, hn::PopulationCount(hn::And(untied, differ)));
    }
    return static_cast<std::int64_t>(hn::GetLane(hn::SumOfLanes(words, counted))) -
           2 * static_cast<std::int64_t>(hn::GetLane(hn::SumOfLanes(words, discordant)));
}

}  // namespace covey::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covey {

HWY_EXPORT(pack_sign_words);
HWY_EXPORT(count_discordant_words);
HWY_EXPORT(concordance_surplus_words);

PackedSigns pack_signs(std::span<const std::int32_t> ranks) { return HWY_DYNAMIC_DISPATCH(pack_sign_words)(ranks); }

std::int64_t count_discordant(const PackedSigns& a, const PackedSigns& b) {
    return HWY_DYNAMIC_DISPATCH(count_discordant_words)(a, b);
}

std::int64_t concordance_surplus(const PackedSigns& a, const PackedSigns& b) {
    return HWY_DYNAMIC_DISPATCH(concordance_surplus_words)(a, b);
}

}  // namespace covey
#endif
