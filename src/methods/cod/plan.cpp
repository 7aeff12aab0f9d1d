#include "association/associate.hpp"
#include "core/text.hpp"
#include "methods/cod/cod.hpp"
#include "methods/cod/paths.hpp"
#include "methods/cod/streaming.hpp"

#include <fmt/format.h>

namespace covey {

Plan plan_cod(const DataSize& size, const CodOptions& options, const Context& context, Streaming streaming) {
    const auto p = static_cast<double>(size.variables);
    const bool tuned = !options.threshold && !options.clusters;
    const bool has_loss = tuned || (options.threshold && options.holdout_rows);
    const double measure_bytes = association_bytes(size, options.measure, context);
    const double free_bytes =
        static_cast<double>(context.memory_bytes) - program_bytes - 2 * size.own_bytes() - measure_bytes;
    const bool automatic = options.path == CodPath::automatic;
    const bool all_pairs_fit = all_pairs_bytes(size.variables) <= free_bytes;
    // The papers' losses hold p x p matrices on any path.
    const bool matrix_free = !has_loss || options.loss == CodLoss::frobenius;
    const bool prunable =
        gram_measure(options.measure) == options.measure && options.distance != CodDistance::fisher && matrix_free;
    const bool by_linkage = linkage_of(rule_of(options)).has_value();
    // With few variables, tuning tries every threshold, and so needs every pair.
    const bool is_one_cut = !by_linkage && !tuned;
    const Index few = is_one_cut ? few_variables_for_one_cut : few_variables;
    const bool small = size.variables <= few && (tuned || all_pairs_fit);
    const bool may_use_disk = matrix_free && may_stream(options.path, streaming);
    if (prunable && (options.path == CodPath::pruned || (automatic && !small))) {
        // The rounded Gram root, and in double precision too if that is small.
        const Plan unlisted{
            .path = "matrix-free, pruned",
            .bytes = size.own_bytes() / 4 + (size.own_bytes() <= small_share_bytes ? size.own_bytes() : 0),
            .power = 2,
            .fewest_piloted = few + 1};
        if (is_one_cut) return unlisted;
        constexpr double usual_cluster_size = 100;
        constexpr double tuning_pairs = 1.5;  // tuning looks beyond the threshold that it chooses
        const double cluster_size =
            std::clamp(usual_cluster_size, options.clusters ? p / static_cast<double>(*options.clusters) : 0, p);
        // Only large clusters have their pairs listed on every rank.
        const bool in_tasks = cluster_size <= batch_variables && by_linkage;
        Plan listed = unlisted;
        listed.bytes +=
            p * cluster_size / 2 * bytes_per_pair * (tuned ? tuning_pairs : 1) / (in_tasks ? bounds_per_pair : 1);
        const bool are_most = all_pairs_fit && cluster_size > p / 2;
        const bool fits = listed.bytes <= free_bytes + size.own_bytes();
        if (!automatic || (fits && !are_most) || !(all_pairs_fit || may_use_disk)) return listed;
        if (options.clusters && !all_pairs_fit) return unlisted;
    }
    if (may_use_disk && (!automatic || !all_pairs_fit)) {
        return {fmt::format("matrix-free, all pairs a tile at a time, with up to {} on disk",
                            format_bytes(streaming_disk_bytes(size.variables, rule_of(options)))),
                size.own_bytes() + std::max(measure_bytes, size.owners > 1 ? size.bytes() : 0) +
                    streaming_bytes(size.variables, 1)};
    }
    return {"all pairs, stored", size.own_bytes() + measure_bytes + all_pairs_bytes(size.variables) +
                                     (has_loss ? 2 * size.square_bytes() : 0)};
}

}  // namespace covey
