#include "analysis/cluster/cod_settings.hpp"

#include "association/associate.hpp"
#include "io/write/matrix_file.hpp"
#include "methods/cod/distances.hpp"
#include "methods/cod/tuning.hpp"
#include "parallel/tasks.hpp"
#include "solvers/linkage.hpp"

namespace covey {
namespace {

constexpr std::array<Named<CodDistance>, 4> cod_distance_names{{{"scaled", CodDistance::scaled},
                                                                {"correlation", CodDistance::correlation},
                                                                {"fisher", CodDistance::fisher},
                                                                {"covariance", CodDistance::covariance}}};

constexpr std::array<Named<CodRule>, 6> cod_rule_names{{{"or", CodRule::either},
                                                        {"and", CodRule::both},
                                                        {"components", CodRule::components},
                                                        {"single", CodRule::single},
                                                        {"average", CodRule::average},
                                                        {"complete", CodRule::complete}}};

constexpr std::array<Named<CodLoss>, 3> cod_loss_names{
    {{"frobenius", CodLoss::frobenius}, {"cod", CodLoss::cod}, {"cord", CodLoss::cord}}};

constexpr std::array<Named<CodPath>, 4> cod_path_names{{{"auto", CodPath::automatic},
                                                        {"all-pairs", CodPath::all_pairs},
                                                        {"pruned", CodPath::pruned},
                                                        {"streamed", CodPath::streamed}}};

enum class SavedMatrix { distances, covariance };

constexpr Index tallest_saved_block = 384;
constexpr Index saved_tile_width = 768;

/// Ranks compute row blocks anew and write them together, so no rank holds the matrix.
Findings::SharedFile square_matrix_file(SavedMatrix kind, const CodOptions& options, const Sample& sample) {
    const std::string name = kind == SavedMatrix::distances ? "distances" : "covariance";
    const auto write = [=, &sample](const std::filesystem::path& path, const Context& context) {
        const auto association =
            with_all_tiles(associate(sample, options.measure, scale_of(options.distance), context), context.threads);
        const CodMetric metric(*association, options.distance == CodDistance::scaled);
        const Index p = metric.size();
        const std::vector<Index> row_variables = indices(p);
        const std::vector<Index> column_variables = indices(p);
        const std::vector<Range> parts = blocks_of(p, saved_tile_width);
        const auto fill = [&](Range rows, MatrixRef block) {
            parallel_for(std::ssize(parts), context.threads, [&](Index index) {
                const Range part = parts[index];
                auto out = block.middleRows(part.begin, part.size());
                if (kind == SavedMatrix::covariance) return association->tile(part, rows, out);
                out = metric.tile(std::span(row_variables).subspan(rows.begin, rows.size()),
                                  std::span(column_variables).subspan(part.begin, part.size()));
            });
        };
        const Index height = std::clamp<Index>(context.memory_bytes / 64 / p, 16, tallest_saved_block);
        write_symmetric_matrix_file(path, name, p, height, fill, {}, context);
    };
    return {name + ".h5", write};
}

}  // namespace

void CodSettings::declare(OptionSet& set, const std::optional<Index>& clusters,
                          const std::optional<Index>& holdout_rows) {
    set.add("alpha", options.threshold, "threshold on the distance (default: chosen by hold-out)")
        .shown_as("A")
        .known_as("threshold")
        .at_least(0);
    set.add_choice("distance", distance, cod_distance_names,
                   "what is compared (default: scaled for cod, correlation for cord)");
    set.add_choice("rule", options.rule, cod_rule_names,
                   "how close pairs become clusters (default: 'or' with --alpha, else average)");
    set.add_choice("loss", options.loss, cod_loss_names, "hold-out loss that chooses --alpha")
        .idle_when([&] { return (options.threshold && !holdout_rows) || clusters; },
                   "no threshold is chosen once `threshold` or `clusters` is given");
    set.add_choice("path", options.path, cod_path_names,
                   "how distances are computed; all give the same clusters, and all-pairs the whole tree");
    set.add("save-distances", save_distances, "write all p x p distances to distances.h5").incidental();
    set.add("save-covariance", save_covariance, "write the p x p matrix behind them to covariance.h5").incidental();
}

CodOptions CodSettings::resolved(bool cord) const {
    CodOptions all = options;
    all.distance = distance.value_or(cord ? CodDistance::correlation : CodDistance::scaled);
    return all;
}

void CodSettings::describe(const CodResult& result, const CodOptions& used, const Sample& sample,
                           Findings& findings) const {
    Record& summary = findings.summary;
    summary.set("alpha", result.threshold).set("distance", name_of(cod_distance_names, used.distance));
    summary.set("association", name_of(measure_names, used.measure)).set("rule", name_of(cod_rule_names, result.rule));
    summary.set("path", name_of(cod_path_names, result.path));
    Record& arrays = findings.arrays;
    if (result.holdout_loss || !result.curve.thresholds.empty())
        summary.set("loss", name_of(cod_loss_names, used.loss));
    if (result.holdout_loss) summary.set("holdout_loss", *result.holdout_loss);
    if (!result.curve.thresholds.empty()) {
        arrays.set("tuning/alpha", result.curve.thresholds).set("tuning/loss", result.curve.losses);
        arrays.set("tuning/clusters", result.curve.cluster_counts);
    }
    if (result.tree) arrays.set_matrix("tree", tree_matrix(*result.tree));
    if (result.latent_covariance.size() > 0) arrays.set_matrix("latent_covariance", result.latent_covariance);
    arrays.set_vector("noise_variances", result.noise_variances);
    if (save_distances) findings.shared_files.push_back(square_matrix_file(SavedMatrix::distances, used, sample));
    if (save_covariance) findings.shared_files.push_back(square_matrix_file(SavedMatrix::covariance, used, sample));
}

}  // namespace covey
