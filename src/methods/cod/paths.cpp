#include "methods/cod/paths.hpp"

#include "core/checksum.hpp"
#include "core/plan.hpp"
#include "core/text.hpp"
#include "methods/cod/streaming.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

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

std::optional<PathChooser::Outcome> PathChooser::cut_in_memory(const CodMetric& metric,
                                                               std::span<const double> thresholds, Index needed) const {
    if (auto cuts = pruned(metric, thresholds.first(needed))) return Outcome{std::move(*cuts), CodPath::pruned};
    if (wanted_ != CodPath::streamed && all_pairs_bytes(metric.size()) <= free_bytes())
        return Outcome{all_pairs_cuts(metric, rule_, thresholds, keyed(metric, thresholds.back())), CodPath::all_pairs};
    return std::nullopt;
}

std::optional<PathChooser::Outcome> PathChooser::cut(const CodMetric& metric, std::span<const double> thresholds,
                                                     Index needed) const {
    if (auto outcome = cut_in_memory(metric, thresholds, needed)) return outcome;
    if (auto cuts = streamed(metric, thresholds)) return Outcome{std::move(*cuts), CodPath::streamed};
    return std::nullopt;
}

PathChooser::Outcome PathChooser::cut_at(const CodMetric& metric, double threshold) const {
    const double rounded = metric.rounded(threshold);
    std::optional<Outcome> outcome = cut(metric, {&rounded, 1}, 1);
    if (!outcome) refuse(metric.size());
    return std::move(*outcome);
}

CodResult PathChooser::cut_into(const CodMetric& metric, Index clusters, double height) const {
    constexpr double least_rise = 1e-4;  // of the largest distance, so that a height of 0 grows too
    const Index merges = metric.size() - clusters;
    for (;; height = search_growth * height + least_rise * metric.upper_limit()) {
        const double rounded = metric.rounded(height);
        std::optional<Outcome> outcome = cut_in_memory(metric, {&rounded, 1}, 1);
        if (const auto room = outcome ? std::nullopt : room_for_pairs(metric, 1)) {
            if (auto apart = separated_clusters(metric, clusters, search_growth * height, *room, context_)) {
                context_.note(
                    "the clusters are too large for their tree to fit in memory, but every distance inside one was "
                    "shown to lie under every other; `path=streamed` gives the tree too");
                return {.partition = std::move(apart->partition),
                        .rule = rule_,
                        .path = CodPath::pruned,
                        .threshold = apart->height};
            }
        }
        std::optional<Cuts> cuts = outcome ? std::move(outcome->cuts) : streamed(metric, {&rounded, 1});
        if (!cuts) refuse(metric.size());
        Tree& tree = cuts->tree.value();
        if (std::ssize(tree.merges) < merges) continue;
        return {.partition = tree.cut_into(clusters),
                .rule = rule_,
                .path = outcome ? outcome->path : CodPath::streamed,
                .threshold = merges > 0 ? tree.merges[merges - 1].height : 0,
                .tree = std::move(tree)};
    }
}

std::optional<Index> PathChooser::room_for_pairs(const CodMetric& metric, std::size_t cuts) const {
    const Index p = metric.size();
    const Columns* factor = metric.association().gram_root();
    const bool all_pairs_fit = all_pairs_bytes(p) <= free_bytes();
    const bool automatic = wanted_ == CodPath::automatic;
    const Index few = !linkage_of(rule_) && cuts == 1 ? few_variables_for_one_cut : few_variables;
    const bool chosen = wanted_ == CodPath::pruned || (automatic && (p > few || !all_pairs_fit));
    if (factor == nullptr || !chosen) return std::nullopt;
    const double fixed_bytes = own_bytes(*factor) / 4 + bytes_per_variable * static_cast<double>(p);
    constexpr double most_countable_pairs = 2e9;  // refinement numbers them in 32 bits
    const auto most_pairs =
        static_cast<Index>(std::min((free_bytes() - fixed_bytes) / bytes_per_pair, most_countable_pairs));
    // Where most pairs survive, pruning is the slower path.
    return automatic && all_pairs_fit ? std::min(most_pairs, pair_count(p) / 2) : most_pairs;
}

std::optional<Cuts> PathChooser::pruned(const CodMetric& metric, std::span<const double> thresholds) const {
    const std::optional<Index> room = room_for_pairs(metric, thresholds.size());
    if (!room) return std::nullopt;
    const Columns& root = *metric.association().gram_root();
    const std::uint64_t fingerprint = context_.checkpoints == nullptr ? 0 : fingerprint_of(root, context_.threads);
    return pruned_cuts(metric, rule_, thresholds, *room,
                       context_.keyed_by(fmt::format("{:x} to {}: ", fingerprint, thresholds.back())));
}

std::optional<Cuts> PathChooser::streamed(const CodMetric& metric, std::span<const double> thresholds) const {
    const Index p = metric.size();
    // Each tile of distances needs every column.
    const Columns* root = metric.association().gram_root();
    const bool copies = root != nullptr && root->is_shared_out();
    const double room = free_bytes() - (copies ? own_bytes(*root) * root->owners().size() : 0);
    if (!may_stream_ || streaming_bytes(p, 1) > room) return std::nullopt;
    Context context = keyed(metric, thresholds.back());
    while (streaming_bytes(p, context.threads) > room) --context.threads;
    if (wanted_ != CodPath::streamed && !std::exchange(told_of_streaming_, true)) {
        context.note(fmt::format(
            "the distances that matter do not fit in memory, so all pairs are compared a tile at a time and kept in {} "
            "(up to {}); `method=factor` would be far quicker",
            streaming_folder(context), format_bytes(streaming_disk_bytes(p, rule_))));
    }
    if (!copies) return streamed_cuts(metric, rule_, thresholds, context);
    const GramAssociation whole(root->broadcast(indices(p), context.threads), 1);
    return streamed_cuts(CodMetric(whole, metric.scaled()), rule_, thresholds, context);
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
        remedy += fmt::format(
            ", or `memory_bytes` {} with {} free in {}",
            format_bytes(held + held_bytes_ * (context_.comm.size() - 1) / 2 + streaming_bytes(variables, 1)),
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
