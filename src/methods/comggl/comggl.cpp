#include "methods/comggl/comggl.hpp"

#include "association/associate.hpp"
#include "association/score_sketch.hpp"
#include "core/checksum.hpp"
#include "core/large_matrix.hpp"
#include "core/shared_matrices.hpp"
#include "core/text.hpp"
#include "methods/comggl/communities.hpp"
#include "methods/comggl/community_count.hpp"
#include "methods/comggl/edges.hpp"
#include "methods/comggl/estimators.hpp"
#include "methods/comggl/penalty_search.hpp"
#include "parallel/resources.hpp"
#include "parallel/tasks.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace covey {
namespace {

bool is_printed(GraphMethod method) { return method == GraphMethod::comggl1 || method == GraphMethod::comggl2; }

bool is_two_step(GraphMethod method) { return method != GraphMethod::joint && !is_printed(method); }

bool clusters_first(GraphMethod method) {
    return method == GraphMethod::cluster_single || method == GraphMethod::cluster_average ||
           method == GraphMethod::cluster_complete;
}

/// What the search may not vary. The printed link does not reach the precision matrix, so the search sees none.
FixedPenalties fixed_penalties(const ComgglOptions& options) {
    if (options.method == GraphMethod::joint) return {options.sparsity, options.grouping, options.link};
    return {options.sparsity, is_printed(options.method) ? options.grouping : 0.0, 0.0};
}

bool needs_search(const FixedPenalties& fixed) { return !fixed.sparsity || !fixed.grouping || !fixed.link; }

Record packed_estimate(GraphEstimate estimate) {
    Record packed;
    packed.set_matrix("precision", std::move(estimate.fit.precision));
    packed.set_matrix("covariance", std::move(estimate.fit.covariance));
    packed.set("residual", estimate.fit.residual).set("history", estimate.fit.history);
    packed.set("converged", estimate.fit.converged).set("labels", estimate.communities.labels());
    packed.set("settled", estimate.settled);
    return packed;
}

GraphEstimate unpacked_estimate(const Record& packed) {
    const auto copy_of = [&](std::string_view name) {
        const auto& values = packed.get<Matrix>(name);
        Matrix copy = large_matrix(values.rows(), values.cols());
        copy = values;
        return copy;
    };
    return {{copy_of("precision"), copy_of("covariance"), packed.get<double>("residual"),
             packed.get<std::vector<double>>("history"), packed.get<bool>("converged")},
            Partition(packed.get<std::vector<Index>>("labels")),
            packed.get<bool>("settled")};
}

using GraphFitter = std::function<GraphEstimate(const Context&)>;

/// Runs a fit on all ranks if it uses ScaLAPACK. Otherwise it is one task, so that all ranks get the same bits and a
/// resumed run does not repeat it.
Record run_packed_fit(const std::string& stage, bool block_cyclic, const Context& context, const GraphFitter& fit) {
    if (block_cyclic) {
        const Stage shown(context, stage);
        return packed_estimate(fit(context.quiet()));
    }
    const auto task = [&](Index /*task*/) { return packed_estimate(fit(context.serial())); };
    return std::move(share_tasks(context, stage, 1, task).front());
}

GraphEstimate run_fit(const std::string& stage, bool block_cyclic, const Context& context, const GraphFitter& fit) {
    return unpacked_estimate(run_packed_fit(stage, block_cyclic, context, fit));
}

Record find_outline(const Matrix& pilot, std::optional<Index> given, const Context& context) {
    const Index first_count = given ? *given : count_by_spectrum(edge_strengths(pilot), context);
    // Spare communities empty, whereas too few could part reversed items from the rest, and so blame their sign.
    const Index tried =
        first_count == 1 && given ? 1 : std::max<Index>(first_count, std::llround(std::sqrt(pilot.cols())));
    Record learnt = share_tasks(context, "signs of edges", 1, [&](Index /*task*/) {
                        const SignWeights found = learn_sign_weights(pilot, tried, context.seed);
                        return Record().set("positive", found.positive).set("negative", found.negative);
                    }).front();
    const SignWeights signs{learnt.get<double>("positive"), learnt.get<double>("negative")};
    learnt.set("count", given ? *given : count_by_evidence(weighted_strengths(pilot, signs), first_count, context));
    return learnt;
}

CommunityOutline outline_communities(const Matrix& pilot, std::optional<Index> given, const Context& context) {
    const auto inputs = [&] { return checksum_of_matrix(pilot, checksum_of_indices({given.value_or(0)})); };
    const Record outline = SharedMatrices::get_record("outline", pilot.cols(), 0, inputs,
                                                      [&] { return find_outline(pilot, given, context); });
    return {outline.get<Index>("count"), {outline.get<double>("positive"), outline.get<double>("negative")}};
}

/// The steps of one run, which share the correlation matrix and the options.
class GraphRun {
public:
    GraphRun(const Matrix& correlation, const ComgglOptions& options, const Context& context)
        : correlation_(correlation),
          options_(options),
          context_(context),
          scalapack_(use_scalapack(options.eigensolver, correlation.cols(), context)) {}

    /// The graphical lasso. `start` may be null.
    [[nodiscard]] PrecisionFit plain_fit(const std::string& stage, double sparsity, const PrecisionFit* start) const {
        const auto inputs = [&] {
            Record settings;
            settings.set("sparsity", sparsity).set("admm", uses_admm(options_)).set("scalapack", scalapack_);
            settings.set("tolerance", options_.tolerance).set("iterations", options_.max_iterations);
            const std::uint64_t problem = checksum_of_matrix(correlation_, checksum(settings.to_bytes()));
            return start == nullptr ? problem : checksum_of_matrix(start->precision, problem);
        };
        const auto work = [&] { return packed_fit(stage, uniform_penalty(correlation_.cols(), sparsity), start); };
        return unpacked_estimate(SharedMatrices::get_record("graphical lasso", correlation_.cols(), 2, inputs, work))
            .fit;
    }

    /// The options' method, starting from the pilot graph.
    [[nodiscard]] GraphEstimate estimate(const GraphPenalties& penalties, PrecisionFit pilot,
                                         const CommunityOutline& outline) const {
        if (is_printed(options_.method)) {
            return run_fit("graph and communities", scalapack_, context_, [&](const Context& inner) {
                return estimate_as_printed(correlation_, penalties, pilot, options_, inner);
            });
        }
        if (clusters_first(options_.method)) {
            const Partition clusters = correlation_clusters(correlation_, outline.count, options_.method);
            const double forbidden = std::numeric_limits<double>::infinity();
            const PrecisionPenalty penalty = two_level_penalty(clusters, penalties.sparsity, forbidden, 0);
            return {unpacked_estimate(packed_fit("graph", penalty, &pilot)).fit, clusters};
        }
        if (is_two_step(options_.method)) {
            return add_communities(plain_fit("graph", penalties.sparsity, &pilot), outline.count, options_, context_);
        }
        return run_fit("graph and communities", scalapack_ && uses_admm(options_), context_, [&](const Context& inner) {
            Partition communities = find_communities(weighted_strengths(pilot.precision, outline.signs), correlation_,
                                                     outline.count, inner.seed);
            return estimate_jointly(correlation_, penalties, {std::move(pilot), std::move(communities)}, options_,
                                    inner);
        });
    }

private:
    [[nodiscard]] Record packed_fit(const std::string& stage, const PrecisionPenalty& penalty,
                                    const PrecisionFit* start) const {
        return run_packed_fit(stage, scalapack_ && uses_admm(options_), context_, [&](const Context& inner) {
            return GraphEstimate{fit_precision(correlation_, penalty, start, options_, inner)};
        });
    }

    const Matrix& correlation_;
    const ComgglOptions& options_;
    const Context& context_;
    bool scalapack_;
};

void warn_of_weak_graph(const ComgglResult& result, const ComgglOptions& options, const Context& context) {
    if (!result.converged && result.residual <= options.tolerance) {
        context.warn(fmt::format("no convergence of the communities within {}; raise `max_iterations`",
                                 counted(options.max_iterations, "iteration")));
    } else if (!result.converged) {
        context.warn(
            fmt::format("no convergence within {} (the precision matrix misses its optimality conditions by "
                        "{:.2g}); raise `max_iterations`, `tolerance` or `sparsity`",
                        counted(options.max_iterations, "iteration"), result.residual));
    }
    const Index isolated = std::ranges::count(edge_degrees(result.precision), 0);
    if (isolated == result.precision.cols()) {
        context.warn(options.sparsity
                         ? "the graph is empty, so it says nothing about communities; use smaller penalties"
                         : "the graph is empty: tuning found no structure that these samples support");
        return;
    }
    if (isolated > 0 && result.partition.cluster_count() > 1) {
        context.warn(
            fmt::format("the graph leaves {} without an edge (degree 0), and says nothing about the community "
                        "of such a variable",
                        counted(isolated, "variable")));
    }
    if (!options.clusters && result.partition.cluster_count() == 1) {
        context.warn(
            "the graph shows no communities beyond chance, so all variables are in one cluster; `clusters` asks for a "
            "split anyway");
    }
}

}  // namespace

void check_comggl_options(const ComgglOptions& options) {
    for (const auto& penalty : {options.sparsity, options.grouping, options.link}) {
        if (penalty && (!std::isfinite(*penalty) || *penalty < 0)) {
            throw InputError("lambda1, lambda2 and lambda3 must be finite and not negative");
        }
    }
    if (is_two_step(options.method) && (options.grouping.value_or(0) > 0 || options.link.value_or(0) > 0)) {
        throw InputError("the two-step methods have only lambda1; drop lambda2 and lambda3, or use `method=joint`");
    }
    if (!(options.relaxation > 0) || options.relaxation > 1) throw InputError("the relaxation must be in (0, 1]");
    if (!std::isfinite(options.bic_weight) || options.bic_weight < 0) {
        throw InputError("the extended BIC's weight must be finite and not negative");
    }
    if (options.folds < 2) throw InputError("cross-validation needs at least 2 folds");
    if (!(options.tolerance > 0) || options.max_iterations < 1) {
        throw InputError("the tolerance and the iteration limit must be positive");
    }
}

Measure suitable_measure(const Sample& sample) {
    // Streaming has kept the scores only if the tails are heavy.
    if (!sample.has_observations() || sample.robust_measure() == Measure::pearson) return sample.robust_measure();
    const auto n = static_cast<double>(sample.sample_count());
    Vector excesses(sample.variable_count());
    sample.columns().for_each(indices(excesses.size()), [&](Index a, const Eigen::Ref<const Vector>& column) {
        excesses[a] = n * column.stableNormalized().array().square().square().sum() - 3;
    });
    return have_heavy_tails(excesses, sample.sample_count()) ? Measure::normal_scores : Measure::pearson;
}

ComgglResult comggl(const Sample& sample, const ComgglOptions& options, const Context& context) {
    check_comggl_options(options);
    require_size(sample, 2, 2, "a graph");
    const Index size = sample.variable_count();
    if (options.clusters && (*options.clusters < 1 || *options.clusters > size)) {
        throw InputError(fmt::format("`clusters` must be from 1 to the number of variables, {}", size));
    }
    const Matrix correlation = [&] {
        const Stage shown(context, "correlation");
        return semidefinite_correlation(sample, options.measure, context);
    }();
    const GraphRun run(correlation, options, context);
    const FixedPenalties fixed = fixed_penalties(options);
    std::optional<PenaltySearch> search;
    if (needs_search(fixed)) search.emplace(sample, correlation, options, context);

    const double pilot_sparsity = search && !fixed.sparsity ? search->pilot_sparsity() : fixed.sparsity.value_or(0);
    PrecisionFit pilot = run.plain_fit("pilot graph", pilot_sparsity, nullptr);
    const CommunityOutline outline = outline_communities(pilot.precision, options.clusters, context);

    ComgglResult result;
    result.penalties = search ? search->choose(fixed, pilot_sparsity, outline, result.candidates)
                              : GraphPenalties{pilot_sparsity, fixed.grouping.value_or(0), fixed.link.value_or(0)};
    search.reset();
    if (is_printed(options.method)) result.penalties.link = options.link.value_or(1);

    GraphEstimate estimate = run.estimate(result.penalties, std::move(pilot), outline);
    result.partition = std::move(estimate.communities);
    result.precision = std::move(estimate.fit.precision);
    // The count came from the pilot, whose edges tuning has then rejected.
    if (!options.clusters && edge_count(result.precision) == 0)
        result.partition = Partition(std::vector<Index>(size, 0));
    result.modularity = modularity(edge_strengths(result.precision), result.partition);
    result.residual = estimate.fit.residual;
    result.history = std::move(estimate.fit.history);
    result.converged = estimate.fit.converged;
    warn_of_weak_graph(result, options, context);
    if (!estimate.settled) {
        result.converged = false;
        context.warn(
            "the communities kept changing under the group penalty and were held fixed, so they are arbitrary; use "
            "`method=joint`, or `grouping=0`");
    }
    return result;
}

ComgglResult comggl(const MatrixView& data, const ComgglOptions& options, const Execution& execution) {
    return LibraryCall(execution, data).run([&](const Context& context) {
        return comggl(checked_sample(data, context.threads), options, context);
    });
}

Plan plan_comggl(const DataSize& size, const ComgglOptions& options, const Context& context) {
    constexpr double matrices_in_a_fit = 13;
    constexpr double paths_on_a_fold = 3;
    const bool searches = needs_search(fixed_penalties(options));
    const bool by_admm = uses_admm(options) || is_printed(options.method);
    const double folds = options.tuning == GraphTuning::extended_bic ? 1 : static_cast<double>(options.folds);
    const double fits_at_once = searches ? std::min<double>(context.threads, paths_on_a_fold * folds) : 1;

    Plan plan{.path = by_admm ? "ADMM" : "coordinate descent"};
    plan.bytes = 2 * size.bytes() + association_bytes(size, options.measure, context) +
                 size.square_bytes() * (3 + (searches ? 2 * folds : 0) + matrices_in_a_fit * fits_at_once);
    if (!by_admm) plan.most_cores = searches ? std::llround(paths_on_a_fold * folds) : 1;
    return plan;
}

}  // namespace covey
