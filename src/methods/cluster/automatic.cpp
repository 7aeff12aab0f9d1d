#include "methods/cluster/automatic.hpp"

#include "association/associate.hpp"
#include "methods/cluster/evidence.hpp"
#include "methods/cluster/held_warnings.hpp"
#include "methods/cluster/settled.hpp"
#include "methods/cluster/survey.hpp"
#include "methods/cod/cod.hpp"
#include "methods/cod/paths.hpp"
#include "methods/factor/factor.hpp"
#include "methods/factor/null_model.hpp"
#include "parallel/columns/products.hpp"
#include "parallel/resources.hpp"
#include "scoring/partitions.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <utility>

namespace covey {
namespace {

/// COD scans p variables for each pair within a cluster. Beyond this p^2 * (cluster size) it takes many minutes.
constexpr double most_scanning = 2e12;

std::string misfit_clause(const ModelFit& fit) { return "COD's model of equal loadings does not fit: " + fit.reason; }

bool is_standardised(const CodOptions& options) {
    return options.distance == CodDistance::correlation || options.distance == CodDistance::fisher;
}

/// The sample whose covariance is the matrix that a method works on.
Sample as_compared(const Sample& sample, Measure measure, bool standardised, const Context& context) {
    return measure == Measure::pearson && !standardised
               ? sample
               : standardised_sample(sample, gram_measure(measure), context.threads);
}

/// Why COD should not be run on all variables; empty if it should.
std::string objection_to_cod(const Sample& sample, const Partition& by_factor, const AutomaticOptions& options,
                             const Context& context) {
    const Index p = sample.variable_count();
    if (p < 3) return "COD needs three variables";
    if (sample.columns().is_sparse()) return "the data are sparse, and COD would fill them in";
    std::optional<Stage> stage(std::in_place, context, "surveying");
    // With few variables COD costs little, and adds its tree.
    if (p > few_variables) {
        const Sample compared = as_compared(sample, options.cod.measure, is_standardised(options.cod), context);
        if (leaves_cod_nothing(compared.columns(), NullModel(compared).effective_samples(), by_factor, context))
            return "its clusters already meet COD's model of equal loadings, so COD could not better them";
    }
    const Survey seen =
        survey(standardised_sample(sample, factor_measure(sample, options.factor), context.threads), context);
    if (!seen.has_correlations) return "no single correlation stands out from chance, as COD needs";
    // So many would be one cluster to COD, whose pairs cost more than all the others.
    if (p > few_variables &&
        seen.faint_share * seen.faint_share * static_cast<double>(p) > static_cast<double>(sample.sample_count()))
        return "many variables are correlated too faintly for COD to tell them apart";
    if (p > 2 * trial_variables && std::ssize(seen.neighbourhoods) >= 3) {
        stage.emplace(context, "trying COD");
        const Sample part = sample.with_variables(seen.neighbourhoods).gathered();
        CodOptions tuned = options.cod;
        tuned.clusters.reset();
        tuned.threshold.reset();
        const ModelFit fit = check_fit_of(part, tuned, cod(part, tuned, context.quiet()).partition, context);
        if (!fit.fits) return misfit_clause(fit);
    }
    const double size = seen.cluster_size;
    if (size > static_cast<double>(sample.sample_count()) && static_cast<double>(p * p) * size > most_scanning)
        return fmt::format("COD would be slow on clusters of about {:.0f} variables", size);
    return "";
}

CodOptions cod_options_for(const AutomaticOptions& options, Index variables) {
    // The loss is a mean over all pairs, and the factor method has to confirm the clusters.
    constexpr Index enough_for_one_split = 10'000;
    CodOptions adapted = options.cod;
    if (!adapted.splits && variables > enough_for_one_split) adapted.splits = 1;
    return adapted;
}

struct FittingCod {
    CodResult result;
    ModelFit fit;
};

/// COD's result, or why there is none to use.
std::variant<FittingCod, std::string> attempt_cod(const Sample& sample, const Partition& by_factor,
                                                  const AutomaticOptions& options, HeldWarnings& warnings,
                                                  const Context& context) {
    if (std::string objection = objection_to_cod(sample, by_factor, options, context); !objection.empty())
        return objection;
    CodResult result;
    try {
        result =
            cod(sample, cod_options_for(options, sample.variable_count()), warnings.around(context), Streaming::barred);
    } catch (const InputError& refusal) {
        context.warn(
            "COD could not run, so the factor method was used; if memory was short, a run with more may differ");
        return fmt::format("COD cannot run ({})", refusal.what());
    }
    const ModelFit fit = check_fit_of(sample, options.cod, result.partition, context);
    if (!fit.fits) return misfit_clause(fit);
    return FittingCod{std::move(result), fit};
}

/// To COD, variables that are related to nothing are one cluster, with a constant latent variable, or each its own.
/// These are the clusters whose members are no more correlated than chance would make them, and mostly in no cluster of
/// the factor method.
std::vector<Index> unrelated_clusters(const Sample& standardised, const Partition& by_cod, const Partition& by_factor,
                                      const Context& context) {
    const auto members = by_cod.members();
    std::vector<Index> clusters = indices(by_cod.cluster_count());
    std::erase_if(clusters, [&](Index k) {
        const Index outside =
            std::ranges::count(members[k], Partition::unassigned, [&](Index a) { return by_factor[a]; });
        return 2 * outside <= std::ssize(members[k]);
    });
    if (clusters.empty()) return {};
    const NullModel null_model(standardised);
    std::erase_if(clusters, [&](Index k) {
        const auto size = static_cast<double>(members[k].size());
        if (size == 1) return false;
        const double square =
            group_sums(standardised.columns(), std::array{WeightedGroup{members[k], {}}}, context).squaredNorm();
        // The sum of the members' correlations, scaled to vary by chance as a single one does.
        const double pooled = (square - size) / std::sqrt(2 * size * (size - 1));
        return context.comm.any(context.comm.is_coordinator() &&
                                pooled > null_model.correlation(rules::strict_level, 1));
    });
    return clusters;
}

/// Puts their members in no cluster.
void dissolve(const std::vector<Index>& clusters, FittingCod& by_cod) {
    CodResult& result = by_cod.result;
    const auto members = result.partition.members();
    for (Partition* partition : {&result.partition, &by_cod.fit.up_to_sign}) {
        std::vector<Index> labels = partition->labels();
        for (const Index k : clusters) {
            for (const Index a : members[k]) labels[a] = Partition::unassigned;
        }
        *partition = Partition(std::move(labels));
    }
    if (result.latent_covariance.size() == 0) return;
    for (const Index k : clusters) result.noise_variances(members[k]).array() += result.latent_covariance(k, k);
    std::vector<Index> kept = indices(std::ssize(members));
    std::erase_if(kept, [&](Index k) { return std::ranges::binary_search(clusters, k); });
    result.latent_covariance = Matrix(result.latent_covariance(kept, kept));
}

/// A test that rejects nothing may only lack power, so COD's clusters must also be as likely as any of the others.
bool is_as_likely(const Sample& standardised, const Partition& by_cod, const FactorResult& by_factor,
                  const Context& context) {
    std::vector<Partition> partitions{by_cod};
    for (const Level& level : by_factor.levels) partitions.push_back(level.partition);
    if (by_factor.levels.empty()) partitions.push_back(by_factor.partition);
    if (partitions.size() == 2 && partitions[0] == partitions[1]) return true;
    const Stage stage(context, "comparing the methods");
    const std::vector<double> evidence = evidence_for(standardised, partitions, context);
    // One rank decides, lest unlike processors round a near tie differently.
    return context.comm.any(context.comm.is_coordinator() && evidence.front() >= std::ranges::max(evidence));
}

/// Puts COD's clusters in the place of the level that is most like them, and returns its number.
Index replace_nearest_level(const Partition& by_cod, std::vector<Level>& levels) {
    if (levels.empty()) levels.emplace_back();
    const auto likeness = [&](const Level& level) { return agreement(level.partition, by_cod).adjusted_rand; };
    const auto nearest = levels.size() == 1 ? levels.begin() : std::ranges::max_element(levels, {}, likeness);
    nearest->partition = by_cod;
    nearest->modules = false;
    nearest->signs.assign(by_cod.variable_count(), 1);
    return nearest - levels.begin() + 1;
}

}  // namespace

ModelFit check_fit_of(const Sample& sample, Measure measure, bool standardised, const Partition& partition,
                      const Context& context) {
    return check_equal_loadings(as_compared(sample, measure, standardised, context), partition, context);
}

ModelFit check_fit_of(const Sample& sample, const CodOptions& options, const Partition& partition,
                      const Context& context) {
    return check_fit_of(sample, options.measure, is_standardised(options), partition, context);
}

AutomaticResult automatic_clustering(const Sample& sample, const AutomaticOptions& options, const Context& context) {
    check_cod_options(options.cod);
    if (options.cod.threshold) return {cod(sample, options.cod, context), "Used COD, because a threshold was given."};
    require_size(sample, 8, 2, "choosing a method from the data");
    HeldWarnings cod_warnings(context.progress);
    HeldWarnings factor_warnings(context.progress);
    FactorResult by_factor = factor_clustering(sample, options.factor, factor_warnings.around(context));
    auto attempt = attempt_cod(sample, by_factor.partition, options, cod_warnings, context);
    if (auto* by_cod = std::get_if<FittingCod>(&attempt)) {
        const Sample standardised =
            standardised_sample(sample, factor_measure(sample, options.factor), context.threads);
        dissolve(unrelated_clusters(standardised, by_cod->result.partition, by_factor.partition, context), *by_cod);
        if (by_cod->result.partition.cluster_count() < options.cod.clusters.value_or(1)) {
            attempt = "COD made a cluster of unrelated variables";
        } else if (by_cod->result.partition.cluster_count() == 1 && by_factor.resolved_correlation) {
            attempt = "COD found one cluster too, and does not test it against several";
        } else if (!is_as_likely(standardised, by_cod->fit.up_to_sign, by_factor, context)) {
            attempt = "its clusters explain the correlations better than COD's";
        } else if (const Index level =
                       options.factor.clusters ? 0 : replace_nearest_level(by_cod->result.partition, by_factor.levels);
                   by_factor.level > 0 && (options.factor.level || options.factor.level_kind) &&
                   by_factor.level != level) {
            attempt = "COD found another level than the one asked for";
        } else {
            cod_warnings.release();
            HalfFits halves = level > 0 ? by_factor.levels[level - 1].halves : std::move(by_factor.halves);
            return {std::move(by_cod->result),
                    "Used COD, because its model of equal loadings within clusters fits the data, and its clusters "
                    "explain them as well as the factor method's.",
                    std::move(by_factor.levels), level, std::move(halves)};
        }
    }
    factor_warnings.release();
    std::vector<Level> levels = by_factor.levels;
    const Index level = by_factor.level;
    HalfFits halves = by_factor.halves;
    return {std::move(by_factor), fmt::format("Used the factor method, because {}.", std::get<std::string>(attempt)),
            std::move(levels), level, std::move(halves)};
}

AutomaticResult automatic_clustering(const MatrixView& data, const AutomaticOptions& options,
                                     const Execution& execution) {
    return LibraryCall(execution, data).run([&](const Context& context) {
        AutomaticOptions both = options;
        if (!both.cod.clusters) both.cod.clusters = options.factor.clusters;
        if (!both.factor.clusters) both.factor.clusters = options.cod.clusters;
        return automatic_clustering(checked_sample(data, context.threads), both, context);
    });
}

}  // namespace covey
