#include "kernels/concordance.hpp"

#include "kernels/instruction_sets.hpp"

#include <algorithm>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/concordance_simd.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace covey::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<std::uint32_t, 16> word_tag;

HWY_INLINE auto load_words(const std::int32_t* words) {
    return hn::LoadU(word_tag, reinterpret_cast<const std::uint32_t*>(words));
}

void pack_sign_words(std::span<const std::int32_t> ranks, std::span<std::int32_t> greater,
                     std::span<std::int32_t> untied) {
    // Each sample's comparisons start at a multiple of this many bits, so that no vector's bits straddle two words.
    constexpr std::size_t alignment = 16;
    const hn::CappedTag<std::int32_t, alignment> tag;
    const std::size_t n = ranks.size();
    std::vector<std::int32_t> padded(ranks.begin(), ranks.end());
    padded.resize(n + alignment);
    std::ranges::fill(greater, 0);
    std::ranges::fill(untied, 0);
    const auto bits_of = [&](auto mask) HWY_ATTR {
        std::uint8_t bytes[8] = {};
        hn::StoreMaskBits(tag, mask, bytes);
        return std::int32_t{bytes[0]} | std::int32_t{bytes[1]} << 8U;
    };
    for (std::size_t i = 1, start = 0; i < n; start += (i + alignment - 1) / alignment * alignment, ++i) {
        const auto own = hn::Set(tag, ranks[i]);
        for (std::size_t j = 0; j < i; j += hn::Lanes(tag)) {
            const auto others = hn::LoadU(tag, &padded[j]);
            const auto earlier = hn::FirstN(tag, std::min(i - j, alignment));
            const std::size_t bit = start + j;
            greater[bit / 32] |= bits_of(hn::And(earlier, hn::Gt(own, others))) << bit % 32;
            if (!untied.empty()) untied[bit / 32] |= bits_of(hn::And(earlier, hn::Ne(own, others))) << bit % 32;
        }
    }
}

/// A full adder on each bit: leaves the sums of three bits in `sum`, and returns the carries.
template <class V>
HWY_INLINE V add_bits(V& sum, V first, V second) {
    const V either = hn::Xor(first, second);
    const V carries = hn::Or(hn::And(first, second), hn::And(either, sum));
    sum = hn::Xor(sum, either);
    return carries;
}

HWY_INLINE auto differing_bits(const std::int32_t* first, const std::int32_t* second, std::size_t vector) {
    const std::size_t word = vector * hn::Lanes(word_tag);
    return hn::Xor(load_words(first + word), load_words(second + word));
}

/// Adds the differing bits of four vectors to the counters, and returns the carries into the fours.
template <class V>
HWY_INLINE V add_four_vectors(V& ones, V& twos, const std::int32_t* first, const std::int32_t* second) {
    const V carries = add_bits(ones, differing_bits(first, second, 0), differing_bits(first, second, 1));
    return add_bits(twos, carries, add_bits(ones, differing_bits(first, second, 2), differing_bits(first, second, 3)));
}

// Harley and Seal's tree of adders, which counts the bits of one vector in eight.
std::int64_t count_discordant_words(SignPlane a, SignPlane b) {
    const std::size_t lanes = hn::Lanes(word_tag);
    auto ones = hn::Zero(word_tag);
    auto twos = hn::Zero(word_tag);
    auto fours = hn::Zero(word_tag);
    auto count = hn::Zero(word_tag);
    std::size_t i = 0;
    for (; i + 8 * lanes <= a.size(); i += 8 * lanes) {
        const auto early = add_four_vectors(ones, twos, &a[i], &b[i]);
        const auto late = add_four_vectors(ones, twos, &a[i + 4 * lanes], &b[i + 4 * lanes]);
        count = hn::Add(count, hn::PopulationCount(add_bits(fours, early, late)));
    }
    count = hn::Add(hn::Add(count, count), hn::PopulationCount(fours));
    count = hn::Add(hn::Add(count, count), hn::PopulationCount(twos));
    count = hn::Add(hn::Add(count, count), hn::PopulationCount(ones));
    for (; i < a.size(); i += lanes) count = hn::Add(count, hn::PopulationCount(differing_bits(&a[i], &b[i], 0)));
    return static_cast<std::int64_t>(hn::GetLane(hn::SumOfLanes(word_tag, count)));
}

std::int64_t concordance_surplus_words(SignPlane a, SignPlane b) {
    auto counted = hn::Zero(word_tag);
    auto discordant = hn::Zero(word_tag);
    const std::size_t length = a.size() / 2;
    for (std::size_t i = 0; i < length; i += hn::Lanes(word_tag)) {
        const auto untied = hn::And(load_words(&a[length + i]), load_words(&b[length + i]));
        const auto differ = differing_bits(&a[i], &b[i], 0);
        counted = hn::Add(counted, hn::PopulationCount(untied));
        discordant = hn::Add(discordant, hn::PopulationCount(hn::And(untied, differ)));
    }
    return static_cast<std::int64_t>(hn::GetLane(hn::SumOfLanes(word_tag, counted))) -
           2 * static_cast<std::int64_t>(hn::GetLane(hn::SumOfLanes(word_tag, discordant)));
}

}  // namespace covey::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covey {

HWY_EXPORT(pack_sign_words);
HWY_EXPORT(count_discordant_words);
HWY_EXPORT(concordance_surplus_words);

std::size_t sign_words(std::size_t samples) { return (samples * (samples + 16) / 2 / 512 + 1) * 16; }

void pack_signs(std::span<const std::int32_t> ranks, std::span<std::int32_t> greater, std::span<std::int32_t> untied) {
    HWY_DYNAMIC_DISPATCH(pack_sign_words)(ranks, greater, untied);
}

std::int64_t count_discordant(SignPlane a, SignPlane b) { return HWY_DYNAMIC_DISPATCH(count_discordant_words)(a, b); }

std::int64_t concordance_surplus(SignPlane a, SignPlane b) {
    return HWY_DYNAMIC_DISPATCH(concordance_surplus_words)(a, b);
}

}  // namespace covey
#endif
