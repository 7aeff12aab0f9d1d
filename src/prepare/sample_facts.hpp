// What the values themselves show of each sample. The check of the samples holds the clusters against these facts, and
// --regress-out and --exclude-samples take their names.
#pragma once

#include "parallel/columns/columns.hpp"
#include "prepare/variables.hpp"

#include <array>

namespace covey {

/// Numbers: the mean and standard deviation of the sample's values, the log of its depth, and the shares of its cells
/// that are missing, and that repeat its least value.
inline constexpr std::string_view mean_fact = ":mean";
inline constexpr std::string_view spread_fact = ":spread";
inline constexpr std::string_view depth_fact = ":depth";
inline constexpr std::string_view missing_fact = ":missing";
inline constexpr std::string_view zeros_fact = ":zeros";
/// Groups, each known by its first row: the stretch of the file, and the near copies.
inline constexpr std::string_view stretch_fact = ":stretch";
inline constexpr std::string_view copies_fact = ":copies";
/// 1 or 0: whether nearly all its ratings are the same, and whether some variable is padded in it.
inline constexpr std::string_view flat_fact = ":flat";
inline constexpr std::string_view padded_fact = ":padded";

inline constexpr std::array removable_facts{mean_fact, spread_fact, depth_fact, missing_fact, zeros_fact, stretch_fact};
inline constexpr std::array excludable_facts{copies_fact, flat_fact, padded_fact};

/// The facts are measured on no more variables than this.
inline constexpr Index most_measured_variables = 500;

struct SampleFact {
    std::string name;
    Vector values;
    bool names_groups = false;
};

enum class ValueKind : std::uint8_t {
    /// Whole numbers on a short scale.
    ratings,
    /// From 0 up, over orders of magnitude.
    amounts,
    /// From about 0 up, as the logs of amounts are.
    levels,
    other
};

struct SampleFacts {
    std::vector<SampleFact> facts;
    ValueKind kind = ValueKind::other;
    /// Whether many variables, and nearly all, rise and fall with the level of their sample.
    bool share_a_level = false;
    /// Whether neighbouring samples are alike mainly because they lie in one stretch.
    bool are_sorted = false;
    /// Whether the user has been told that the values need a transform, which would change all the facts.
    bool need_transform = false;
    std::vector<std::string> padded_variables;

    /// Null if the fact does not apply to such values.
    [[nodiscard]] const Vector* find(std::string_view name) const;
    void keep(const std::vector<Index>& rows);
    /// Gives all ranks the coordinator's `facts`.
    void broadcast(const Communicator& comm);
    /// Adds the samples of a further data set. Facts that one of the two lacks are lost.
    void append(const SampleFacts& later);
};

/// From a few hundred of the variables in use, or all where `options` remove a fact. `values` have had every transform
/// except `log1p`. Variables that look like codes of groups become facts too. Collective; only the coordinator
/// gets them.
SampleFacts measure_samples(const Columns& values, const Variables& variables, const PreparationOptions& options,
                            const Communicator& comm);

}  // namespace covey
