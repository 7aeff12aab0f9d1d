#include "methods/pecok/pecok.hpp"

#include "association/associate.hpp"
#include "core/text.hpp"
#include "core/ties.hpp"
#include "methods/cod/cod.hpp"
#include "methods/pecok/cluster_count.hpp"
#include "methods/pecok/relaxation.hpp"
#include "parallel/resources.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <cmath>
#include <utility>

namespace covey {
namespace {

bool uses_trace_penalty(const PecokOptions& options) {
    return options.trace_penalty || options.rule == ClusterCountRule::trace_penalty;
}

bool uses_pecok_hold_out(const PecokOptions& options) { return !options.clusters && !uses_trace_penalty(options); }

bool corrects_for_noise(const PecokOptions& options) {
    return (options.method == PecokMethod::pecok || options.method == PecokMethod::csc) &&
           options.noise != NoiseEstimate::none;
}

/// Whether the steps before a block-cyclic solver work from the data too. With more rows than variables the whole
/// matrix is the smaller of the two, and choosing the number of clusters takes too many fits to do without it.
bool avoids_whole_matrix(const DataSize& size, const PecokOptions& options, const Context& context) {
    return options.method == PecokMethod::pecok && options.clusters && options.measure != Measure::kendall &&
           size.rows < size.variables && use_scalapack(options.eigensolver, size.variables, context);
}

void check_pecok_size(const Sample& sample, const PecokOptions& options) {
    const Index p = sample.variable_count();
    if (options.clusters && *options.clusters > p) {
        throw InputError(fmt::format("`clusters` {} is more than the {}; give 1 to {}", *options.clusters,
                                     counted(p, "variable"), p));
    }
    if (corrects_for_noise(options) && p < (options.noise == NoiseEstimate::exact ? 4 : 3)) {
        throw InputError(
            fmt::format("the noise variances need 4 variables (3 with `noise=cod`), but there are {}; "
                        "`noise=none` skips the correction",
                        p));
    }
    require_size(sample, 2, 1, "clustering");
    if (uses_pecok_hold_out(options))
        require_size(sample, 6, 3, "choosing the number of clusters (or give `clusters`)");
}

void warn_about_cluster_count(Index chosen, const std::vector<Index>& candidates, Index variables,
                              const Context& context) {
    if (chosen == 1) {
        context.warn("hold-out finds no cluster structure: the variables are unrelated, or all share one factor");
    } else if (chosen == candidates.back() && chosen < variables) {
        context.warn(
            fmt::format("hold-out chose {} clusters, the most it tried; raise `max_clusters`, or try `method=factor` "
                        "if the variables differ in strength",
                        chosen));
    } else if (chosen == candidates.front()) {
        context.warn(fmt::format("hold-out chose {} clusters, the fewest it tried; lower `min_clusters`", chosen));
    }
}

void warn_of_gap(const Optimality& optimality, const PecokOptions& options, const Context& context) {
    const bool stalled = optimality.iterations < options.max_iterations;
    context.warn(
        fmt::format("the semidefinite program did not converge in {}{}; the best partition found is at most {:.3g} "
                    "under the optimum "
                    "({:.6g} against a bound of {:.6g}); {}",
                    counted(optimality.iterations, "iteration"),
                    stalled ? ", and was left with neither a better partition nor a proof in sight" : "",
                    optimality.sdp_bound - optimality.objective, optimality.objective, optimality.sdp_bound,
                    stalled ? "`solver=admm` goes on to the tolerance" : "raise `max_iterations`"));
}

/// Nothing where COD cannot run, for want of variables or memory: it is only one start among many.
std::optional<Partition> cod_start(const Association& association, Index clusters, const Context& context) {
    try {
        const Partition found = cod(association, {.clusters = clusters}, context.quiet()).partition;
        return found.cluster_count() == clusters ? std::optional(found) : std::nullopt;
    } catch (const InputError&) {
        return std::nullopt;
    }
}

/// The certificate for the k-means partition; failing that, for the COD partition; failing that, ADMM.
RelaxationFit certify_or_solve(const PecokRelaxation& relaxation, const Partition& start,
                               const Association& association, const PecokOptions& options, const Context& context) {
    if (options.solver == PecokSolver::admm) return relaxation.solve(start, options);
    RelaxationFit fit = relaxation.certify(start);
    if (fit.optimality.certified) return fit;
    if (const auto by_cod = cod_start(association, start.cluster_count(), context); by_cod && by_cod != fit.partition) {
        RelaxationFit other = relaxation.certify(*by_cod);
        if (other.optimality.certified) return other;
        if (clearly_above(other.optimality.objective, fit.optimality.objective)) fit = std::move(other);
    }
    return relaxation.solve(fit.partition, options);
}

/// The k-means partition that is best after paying for its clusters. Fills the result's penalty and curve.
Partition best_penalised_fit(const QuickFits& fits, const Sample& sample, const PecokOptions& options,
                             const Context& context, PecokResult& result) {
    const double penalty = options.trace_penalty.value_or(default_trace_penalty(fits, sample.sample_count()));
    const std::vector<Index> candidates = candidate_cluster_counts(options, sample.variable_count());
    const std::vector<KMeansResult> found = share_fits(context, "candidates", std::ssize(candidates), [&](Index i) {
        return fits.fit(candidates[i], {.starts = options.starts, .seed = context.seed});
    });
    result.trace_penalty = penalty;
    result.curve.cluster_counts = candidates;
    for (std::size_t i = 0; i < found.size(); ++i) {
        result.curve.losses.push_back(penalty * static_cast<double>(candidates[i]) - found[i].objective);
    }
    return found[least_loss_position(result.curve.losses)].partition;
}

/// With `clusters` unset, the trace penalty decides.
PecokResult fit_pecok(const Sample& sample, std::optional<Index> clusters, const PecokOptions& options,
                      const Context& context) {
    const auto association = pecok_association(sample, options, context);
    const DataSize size{.variables = sample.variable_count(), .rows = sample.row_count()};
    QuickFits fits = association->gram_root() != nullptr && avoids_whole_matrix(size, options, context)
                         ? QuickFits(*association, options.noise, context)
                         : QuickFits(*association, options, clusters.value_or(0), context);
    PecokResult result{.noise_variances = fits.noise_variances()};
    result.partition = clusters ? fits.best_fit(*clusters, options.starts, context)
                                : best_penalised_fit(fits, sample, options, context, result);
    if (options.method != PecokMethod::pecok) return result;

    const SymmetricSpace space(sample.variable_count(), options.eigensolver, context);
    Matrix cost = std::move(fits).release_corrected_covariance(space);
    space.for_each_diagonal([&](Index i, Index j) { cost(i, j) -= result.trace_penalty.value_or(0); });
    const PecokRelaxation relaxation(space, cost, clusters, context);
    const auto [partition, optimality] = certify_or_solve(relaxation, result.partition, *association, options, context);
    if (!optimality.converged) warn_of_gap(optimality, options, context);
    result.partition = partition;
    result.optimality = optimality;
    return result;
}

}  // namespace

PecokResult pecok(const Sample& sample, const PecokOptions& options, const Context& context) {
    check_pecok_options(options);
    check_pecok_size(sample, options);
    if (!uses_pecok_hold_out(options)) return fit_pecok(sample, options.clusters, options, context);

    ClusterCountCurve curve{.cluster_counts = candidate_cluster_counts(options, sample.variable_count())};
    std::vector<Sample> two_samples;
    if (options.holdout_rows) {
        two_samples = split_off_last_rows(sample, *options.holdout_rows);
        curve.losses = candidate_losses(two_samples[0], two_samples[1], curve.cluster_counts, options, context);
    } else {
        curve.losses = mean_candidate_losses(sample, curve.cluster_counts, options, context);
    }
    const Index chosen = curve.cluster_counts[least_loss_position(curve.losses)];
    warn_about_cluster_count(chosen, curve.cluster_counts, sample.variable_count(), context);
    PecokResult result = fit_pecok(two_samples.empty() ? sample : two_samples[0], chosen, options, context);
    result.curve = std::move(curve);
    return result;
}

PecokResult pecok(const MatrixView& data, const PecokOptions& options, const Execution& execution) {
    return LibraryCall(execution, data).run([&](const Context& context) {
        return pecok(checked_sample(data, context.threads), options, context);
    });
}

void check_pecok_options(const PecokOptions& options) {
    const auto require = [](bool holds, const char* message) {
        if (!holds) throw InputError(message);
    };
    require(options.clusters.value_or(1) >= 1, "`clusters` must be at least 1");
    require(std::min({options.min_clusters, options.cluster_step, options.splits, options.starts,
                      options.max_iterations}) >= 1,
            "`min_clusters`, `cluster_step`, `splits`, `starts` and `max_iterations` must be at least 1");
    require(options.min_clusters <= options.max_clusters,
            "`min_clusters` is more than `max_clusters`; raise `max_clusters`");
    require(options.tolerance > 0 && options.tolerance < 0.1, "`tolerance` must lie between 0 and 0.1");
    require(!options.holdout_rows || uses_pecok_hold_out(options),
            "`holdout_rows` only serves to choose the number of clusters by hold-out; leave it out");
    if (!uses_trace_penalty(options)) return;
    require(options.method == PecokMethod::pecok,
            "the trace penalty needs `method=pecok`; give `clusters` or use hold-out");
    require(!options.clusters, "`clusters` and the trace penalty both set the number of clusters; give one of them");
    require(std::isfinite(options.trace_penalty.value_or(0)) && options.trace_penalty.value_or(0) >= 0,
            "`trace_penalty` must be a number that is not negative");
}

Plan plan_pecok(const DataSize& size, const PecokOptions& options, const Context& context) {
    const bool holds_out = uses_pecok_hold_out(options);
    const bool relaxes = options.method == PecokMethod::pecok;
    const bool admm = relaxes && options.solver == PecokSolver::admm;
    const bool block_cyclic = relaxes && use_scalapack(options.eigensolver, size.variables, context);
    const bool from_data = avoids_whole_matrix(size, options, context);
    const double ranks = block_cyclic ? context.comm.size() : 1;

    constexpr double certificate_squares = 2;  // the cost, and the same with its multiplier
    constexpr double hold_out_squares = 3;     // see `PairLoss`
    const double solver_squares = relaxes ? std::max((admm ? matrices_held_by_a_solver : certificate_squares) / ranks,
                                                     (from_data ? 0 : 1) + 1 / ranks)
                                          : 1;
    // The Gram root; with it the halves of a split, or its transpose and the rows of that which meet in a rank.
    const double data_copies = from_data ? 2 + 2 / std::sqrt(ranks) : holds_out ? 2 : 1;
    Plan plan{.path = block_cyclic ? "dense, ScaLAPACK" : "dense, LAPACK"};
    plan.bytes = data_copies * size.bytes() + association_bytes(size, options.measure, context) +
                 std::max(solver_squares, holds_out ? hold_out_squares : 0) * size.square_bytes();
    return plan;
}

}  // namespace covey
