#pragma once

#include "methods/cod/pruning.hpp"

namespace covey {

/// Up to this many variables all pairs cost under a second, so the whole tree and tuning curve are worth having.
inline constexpr Index few_variables = 2000;

/// A greedy rule at one threshold has neither tree nor curve to gain from all pairs, and pruning is quicker beyond
/// this.
inline constexpr Index few_variables_for_one_cut = 1000;

/// The memory of the all-pairs path beyond the association: the covariance, the tiles and their copies.
double all_pairs_bytes(Index variables);

/// The memory of the pruned path for each pair that it lists, and for each variable's place in its lists.
inline constexpr double bytes_per_pair = 80;
inline constexpr double bytes_per_variable = 200;

/// A search that must go on raises its height by this factor; a larger one would list many needless pairs.
inline constexpr double search_growth = 1.25;

/// Chooses between the paths by the memory left beside what the caller holds.
class PathChooser {
public:
    PathChooser(CodRule rule, CodPath wanted, bool streaming_allowed, double held_bytes, Context context);

    struct Outcome {
        Cuts cuts;
        CodPath path;
    };

    /// The clusters at the first `needed` of the ascending, rounded thresholds. The paths that compare all pairs give
    /// those at the rest too, and the whole tree. Nothing if no path fits. Collective.
    [[nodiscard]] std::optional<Outcome> cut(const CodMetric& metric, std::span<const double> thresholds,
                                             Index needed) const;

    /// The same at one threshold. Throws as `refuse` does.
    [[nodiscard]] Outcome cut_at(const CodMetric& metric, double threshold) const;

    /// So many clusters of a linkage, with the tree up to their last merge, sought from `height` on. Clusters whose
    /// pairs do not fit come without a tree if they are well apart. Throws as `refuse` does.
    [[nodiscard]] CodResult cut_into(const CodMetric& metric, Index clusters, double height) const;

    /// Whether the associations of a split are best stored: they are small, and fit beside the all-pairs path.
    [[nodiscard]] bool prefers_stored(Index variables) const;

    /// Throws `InputError` that says what would fit.
    [[noreturn]] void refuse(Index variables) const;

private:
    [[nodiscard]] std::optional<Outcome> cut_in_memory(const CodMetric& metric, std::span<const double> thresholds,
                                                       Index needed) const;
    /// The pairs that the pruned path may list; nothing if that path is not to be taken.
    [[nodiscard]] std::optional<Index> room_for_pairs(const CodMetric& metric, std::size_t cuts) const;
    [[nodiscard]] std::optional<Cuts> pruned(const CodMetric& metric, std::span<const double> thresholds) const;
    [[nodiscard]] std::optional<Cuts> streamed(const CodMetric& metric, std::span<const double> thresholds) const;
    [[nodiscard]] double free_bytes() const;
    /// A context whose checkpoints belong to this metric and height, whatever paths earlier calls took.
    [[nodiscard]] Context keyed(const CodMetric& metric, double highest) const;

    CodRule rule_;
    CodPath wanted_;
    bool may_stream_;
    double held_bytes_;
    Context context_;
    mutable bool told_of_streaming_ = false;
};

}  // namespace covey
