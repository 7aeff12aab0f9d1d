#include "methods/cluster/automatic.hpp"

#include "core/progress.hpp"
#include "methods/cod/cod.hpp"
#include "methods/factor/factor.hpp"
#include "methods/factor/null_model.hpp"
#include "parallel/resources.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

#include <set>
#include <utility>

namespace covey {
namespace {

/// COD is first tried on about this many variables, if there are well more.
constexpr Index trial_variables = 400;
constexpr Index trial_neighbours = 40;

/// COD scans p variables for each pair within a cluster. Beyond this p^2 * (cluster size) it takes many minutes.
constexpr double most_scanning = 2e12;

/// What the correlations of a few hundred variables with all the others show.
struct Survey {
    bool has_correlations = false;
    /// The size of the cluster that COD would put the average variable in.
    double cluster_size = 0;
    /// Some variables with their closest neighbours, so that clusters are present in numbers.
    std::vector<Index> neighbourhoods;
};

struct Neighbourhood {
    double largest = 0;
    Index close_count = 0;
    std::vector<Index> closest;
};

Neighbourhood neighbourhood_of(const Eigen::Ref<const Vector>& correlations, double by_chance) {
    Neighbourhood found{.largest = correlations.cwiseAbs().maxCoeff()};
    found.close_count = (correlations.array() > std::max(by_chance, 0.7 * correlations.maxCoeff())).count();
    for (Index b = 0; b < correlations.size(); ++b) {
        if (std::abs(correlations[b]) > by_chance) found.closest.push_back(b);
    }
    const auto end = found.closest.begin() + std::min(trial_neighbours, std::ssize(found.closest));
    std::partial_sort(found.closest.begin(), end, found.closest.end(), [&](Index a, Index b) {
        return std::pair(-std::abs(correlations[a]), a) < std::pair(-std::abs(correlations[b]), b);
    });
    found.closest = std::vector<Index>(found.closest.begin(), end);
    return found;
}

/// On the factor method's measure, so that outliers do not pass for structure.
Survey survey(const Sample& sample, Measure measure, const Context& context) {
    const Stage stage(context, "surveying");
    const Sample standardised = standardised_sample(sample, measure, context.threads);
    const NullModel null_model(standardised);
    const auto p = static_cast<double>(sample.variable_count());
    const std::vector<Index> probes = draw_probes(sample.variable_count(), 512, context.seed);
    const auto probe_count = static_cast<double>(probes.size());
    const double by_chance = null_model.correlation(0.01, p);
    std::vector<Neighbourhood> found(probes.size());
    visit_correlations(standardised.rows(), probes, context.threads, [&](Index i, const auto& correlations) {
        found[i] = neighbourhood_of(correlations, by_chance);
    });

    Survey result;
    const double beyond_doubt = null_model.correlation(1e-3, p * probe_count);
    std::set<Index> chosen;
    double lone_share = 0;
    for (std::size_t i = 0; i < probes.size(); ++i) {
        result.has_correlations = result.has_correlations || found[i].largest > beyond_doubt;
        result.cluster_size += static_cast<double>(found[i].close_count) / probe_count;
        if (found[i].closest.empty()) {
            lone_share += 1 / probe_count;
        } else if (std::ssize(chosen) < trial_variables) {
            chosen.insert(probes[i]);
            chosen.insert(found[i].closest.begin(), found[i].closest.end());
        }
    }
    // To COD, the variables that are correlated with nothing are one cluster.
    result.cluster_size += lone_share * lone_share * p;
    result.neighbourhoods.assign(chosen.begin(), chosen.end());
    return result;
}

/// Passes progress on, but keeps warnings until it is known that the result they concern is used.
class HeldWarnings : public Progress {
public:
    explicit HeldWarnings(Progress* shown) : shown_(shown) {}

    void begin_stage(std::string_view name) override { shown_->begin_stage(name); }
    void advance(double share) override { shown_->advance(share); }
    void end_stage() override { shown_->end_stage(); }
    void note(const std::string& message) override { shown_->note(message); }
    void warn(const std::string& message) override { held_.push_back(message); }

    void release() const {
        for (const std::string& message : held_) shown_->warn(message);
    }

private:
    Progress* shown_;
    std::vector<std::string> held_;
};

std::string misfit_clause(const ModelFit& fit) { return "COD's model of equal loadings does not fit: " + fit.reason; }

/// Why COD should not be run on all variables; empty if it should.
std::string objection_to_cod(const Sample& sample, const AutomaticOptions& options, const Context& context) {
    const Index p = sample.variable_count();
    if (p < 3) return "COD needs three variables";
    const Survey seen = survey(sample, factor_measure(sample, options.factor), context);
    if (!seen.has_correlations) return "no single correlation stands out from chance, as COD needs";
    if (p > 2 * trial_variables && std::ssize(seen.neighbourhoods) >= 3) {
        const Stage stage(context, "trying COD");
        const Sample part = sample.with_variables(seen.neighbourhoods);
        CodOptions tuned = options.cod;
        tuned.clusters.reset();
        const ModelFit fit = check_fit_of(part, tuned, cod(part, tuned, context.quiet()).partition, context);
        if (!fit.fits) return misfit_clause(fit);
    }
    const bool few_large_clusters = seen.cluster_size > static_cast<double>(sample.sample_count());
    if (few_large_clusters && static_cast<double>(p * p) * seen.cluster_size > most_scanning) {
        return fmt::format("COD would be slow on clusters of about {:.0f} variables", seen.cluster_size);
    }
    return "";
}

/// COD's result, or why there is none to use.
std::variant<CodResult, std::string> attempt_cod(const Sample& sample, const AutomaticOptions& options,
                                                 const Context& context) {
    if (std::string objection = objection_to_cod(sample, options, context); !objection.empty()) return objection;
    HeldWarnings warnings(context.progress);
    Context holding = context;
    if (context.progress != nullptr) holding.progress = &warnings;
    CodResult result;
    try {
        result = cod(sample, options.cod, holding, Streaming::barred);
    } catch (const InputError& refusal) {
        context.warn(
            "COD could not run, so the factor method was used; if memory was short, a run with more may differ");
        return fmt::format("COD cannot run ({})", refusal.what());
    }
    const ModelFit fit = check_fit_of(sample, options.cod, result.partition, context);
    if (!fit.fits) return misfit_clause(fit);
    warnings.release();
    return result;
}

}  // namespace

ModelFit check_fit_of(const Sample& sample, Measure measure, bool standardised, const Partition& partition,
                      const Context& context) {
    if (measure == Measure::pearson && !standardised) return check_equal_loadings(sample, partition, context);
    return check_equal_loadings(standardised_sample(sample, gram_measure(measure), context.threads), partition,
                                context);
}

ModelFit check_fit_of(const Sample& sample, const CodOptions& options, const Partition& partition,
                      const Context& context) {
    const bool standardised = options.distance == CodDistance::correlation || options.distance == CodDistance::fisher;
    return check_fit_of(sample, options.measure, standardised, partition, context);
}

AutomaticResult automatic_clustering(const Sample& sample, const AutomaticOptions& options, const Context& context) {
    check_cod_options(options.cod);
    if (options.cod.threshold) return {cod(sample, options.cod, context), "Used COD, because a threshold was given."};
    require_size(sample, 8, 2, "choosing a method from the data");
    auto attempt = attempt_cod(sample, options, context);
    if (auto* result = std::get_if<CodResult>(&attempt)) {
        return {std::move(*result), "Used COD, because its model of equal loadings within clusters fits the data."};
    }
    return {factor_clustering(sample, options.factor, context),
            fmt::format("Used the factor method, because {}.", std::get<std::string>(attempt))};
}

AutomaticResult automatic_clustering(const MatrixView& data, const AutomaticOptions& options,
                                     const Execution& execution) {
    const LibraryCall call(execution, data);
    AutomaticOptions both = options;
    if (!both.cod.clusters) both.cod.clusters = options.factor.clusters;
    if (!both.factor.clusters) both.factor.clusters = options.cod.clusters;
    return automatic_clustering(checked_sample(data, call.context().threads), both, call.context());
}

}  // namespace covey
