#include "methods/cod/paths.hpp"

#include "core/checksum.hpp"
#include "core/plan.hpp"
#include "core/text.hpp"
#include "methods/cod/pruning.hpp"
#include "methods/cod/streaming.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

#include <utility>

namespace covey {
namespace {

Cuts all_pairs_cuts(const CodMetric& metric, CodRule rule, std::span<const double> thresholds, const Context& context) {
    Matrix distances = cod_distances(metric.association(), metric.scaled(), context);
    if (const auto linkage = linkage_of(rule)) return cut_tree(agglomerate(std::move(distances), *linkage), thresholds);
    const DistanceRows rows = [&](Index a) { return std::span<const double>(&distances(0, a), distances.rows()); };
    return cut_greedily(metric.size(), rows, rule, thresholds);
}

}  // namespace

double all_pairs_bytes(Index variables) { return 3 * DataSize{.variables = variables}.square_bytes(); }

PathChooser::PathChooser(CodRule rule, CodPath wanted, bool streaming_allowed, double held_bytes, Context context)
    : rule_(rule),
      wanted_(wanted),
      may_stream_(streaming_allowed),
      held_bytes_(held_bytes),
      context_(std::move(context)) {}

std::optional<PathChooser::Outcome> PathChooser::cut(const CodMetric& metric, std::span<const double> thresholds,
                                                     Index needed) const {
    if (auto cuts = pruned(metric, thresholds.first(needed))) return Outcome{std::move(*cuts), CodPath::pruned};
    if (wanted_ != CodPath::streamed && all_pairs_bytes(metric.size()) <= free_bytes())
        return Outcome{all_pairs_cuts(metric, rule_, thresholds, keyed(metric, thresholds.back())), CodPath::all_pairs};
    if (auto cuts = streamed(metric, thresholds)) return Outcome{std::move(*cuts), CodPath::streamed};
    return std::nullopt;
}

PathChooser::Outcome PathChooser::cut_at(const CodMetric& metric, double threshold) const {
    const double rounded = metric.rounded(threshold);
    std::optional<Outcome> outcome = cut(metric, {&rounded, 1}, 1);
    if (!outcome) refuse(metric.size());
    return std::move(*outcome);
}

std::optional<Cuts> PathChooser::pruned(const CodMetric& metric, std::span<const double> thresholds) const {
    const Index p = metric.size();
    const Columns* factor = metric.association().gram_root();
    const bool all_pairs_fit = all_pairs_bytes(p) <= free_bytes();
    const bool automatic = wanted_ == CodPath::automatic;
    const Index few = !linkage_of(rule_) && thresholds.size() == 1 ? few_variables_for_one_cut : few_variables;
    const bool chosen = wanted_ == CodPath::pruned || (automatic && (p > few || !all_pairs_fit));
    if (factor == nullptr || !chosen) return std::nullopt;
    const int owners = factor->owners().comm().size();
    const double fixed_bytes =
        coarse_bytes(owners * own_bytes(*factor), owners, context_) + bytes_per_variable * static_cast<double>(p);
    constexpr double most_countable_pairs = 2e9;  // refinement numbers them in 32 bits
    auto most_pairs = static_cast<Index>(std::min((free_bytes() - fixed_bytes) / bytes_per_pair, most_countable_pairs));
    // Where most pairs survive, pruning is the slower path.
    if (automatic && all_pairs_fit) most_pairs = std::min(most_pairs, pair_count(p) / 2);
    return pruned_cuts(metric, rule_, thresholds, most_pairs, keyed(metric, thresholds.back()));
}

std::optional<Cuts> PathChooser::streamed(const CodMetric& metric, std::span<const double> thresholds) const {
    const Index p = metric.size();
    if (!may_stream_ || streaming_bytes(p, 1) > free_bytes()) return std::nullopt;
    Context context = keyed(metric, thresholds.back());
    while (streaming_bytes(p, context.threads) > free_bytes()) --context.threads;
    if (wanted_ != CodPath::streamed && !std::exchange(told_of_streaming_, true)) {
        context.note(fmt::format(
            "the distances that matter do not fit in memory, so all pairs are compared a tile at a time and kept in {} "
            "(up to {}); `method=factor` would be far quicker",
            streaming_folder(context), format_bytes(streaming_disk_bytes(p, rule_))));
    }
    return streamed_cuts(metric, rule_, thresholds, context);
}

bool PathChooser::prefers_stored(Index variables) const {
    const double bytes = all_pairs_bytes(variables) + DataSize{.variables = variables}.square_bytes();
    return variables <= few_variables && wanted_ != CodPath::pruned && bytes <= free_bytes();
}

void PathChooser::refuse(Index variables) const {
    const double held = static_cast<double>(context_.memory_bytes) - free_bytes();
    std::string remedy =
        fmt::format("`memory_bytes` {} to hold them all", format_bytes(held + all_pairs_bytes(variables)));
    if (may_stream_) {
        remedy +=
            fmt::format(", or `memory_bytes` {} with {} free in {}", format_bytes(held + streaming_bytes(variables, 1)),
                        format_bytes(streaming_disk_bytes(variables, rule_)), streaming_folder(context_));
    }
    throw OutOfMemory(fmt::format(
        "the distances that matter among {} variables do not fit in a rank's {}, as happens with a few huge clusters "
        "or none; give {}, or `method=factor`",
        variables, format_bytes(static_cast<double>(context_.memory_bytes)), remedy));
}

double PathChooser::free_bytes() const {
    return static_cast<double>(context_.memory_bytes) - program_bytes - held_bytes_;
}

Context PathChooser::keyed(const CodMetric& metric, double highest) const {
    if (context_.checkpoints == nullptr) return context_;
    const Columns* factor = metric.association().gram_root();
    Matrix column(metric.size(), 1);
    if (factor == nullptr) metric.association().tile({0, metric.size()}, {0, 1}, column);
    return context_.keyed_by(fmt::format(
        "{:x} to {}: ", factor != nullptr ? checksum_of_columns(*factor) : checksum_of_matrix(column), highest));
}

}  // namespace covey
