#include "methods/factor/factor.hpp"

#include "association/associate.hpp"
#include "methods/factor/axes.hpp"
#include "methods/factor/cluster_count.hpp"
#include "methods/factor/profiles.hpp"
#include "methods/factor/signal.hpp"
#include "parallel/resources.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

#include <utility>

namespace covey {
namespace {

/// Half-samples that agree less than this at the best count have found nothing but noise.
constexpr double least_stability = 0.05;

/// The share of unrelated variables that are left in a cluster.
constexpr double membership_level = 0.01;

struct SignedPartition {
    Partition partition;
    std::vector<Index> signs;
};

void check_factor_options(const Sample& sample, const FactorOptions& options) {
    require_size(sample, options.clusters ? 4 : 8, 2, "the factor method");
    if (options.clusters && (*options.clusters < 1 || *options.clusters > sample.variable_count())) {
        throw InputError(fmt::format("`clusters` {} is impossible: it must lie between 1 and the {} usable variables",
                                     *options.clusters, sample.variable_count()));
    }
    if (options.splits && *options.splits < 1) throw InputError("`splits` must be at least 1");
}

/// The data with the signal in them found. Clusters are shaped by the core, the variables that carry signal; the others
/// may join them afterwards.
class FactorModel {
public:
    FactorModel(const Sample& sample, const FactorOptions& options, const Context& context)
        : context_(context),
          options_(options),
          all_(standardised_sample(sample, factor_measure(sample, options), context.threads)),
          null_model_(all_),
          spectrum_(all_.rows(), context),
          eigenvalues_(spectrum_.values()),
          signal_(find_signal(all_.rows(), spectrum_, null_model_, context)),
          core_variables_(signal_.variables) {
        if (!options_.split_scheme) options_.split_scheme = null_model_.suitable_scheme();
        if (std::ssize(core_variables_) < 2 * options.clusters.value_or(1))
            core_variables_ = indices(all_.variable_count());
        if (std::ssize(core_variables_) < all_.variable_count()) core_ = all_.with_variables(core_variables_);
        if (core_ || !spectrum_.is_wide()) spectrum_ = GramSpectrum(core().rows(), context, Diagonal::shared);
    }

    FactorModel(const FactorModel&) = delete;
    FactorModel& operator=(const FactorModel&) = delete;
    ~FactorModel() = default;

    [[nodiscard]] FactorResult solve() const {
        FactorResult result{.eigenvalues = eigenvalues_,
                            .noise_edge = signal_.noise_edge,
                            .effective_samples = null_model_.effective_samples()};
        const Index clusters = options_.clusters ? *options_.clusters : choose_count(result);
        if (clusters == 0 || signal_.variables.empty()) {
            context_.warn(clusters == 0
                              ? "no structure: the variables are no more correlated than unrelated ones would be"
                              : "no structure shows in the correlations, so these clusters may be chance");
        }
        const Stage stage(context_, "clustering");
        SignedPartition found = cluster(clusters);
        result.profiles = profile(found);
        result.partition = std::move(found.partition);
        for (FactorScale& scale : result.runners_up) scale.partition = cluster(scale.candidate.clusters).partition;
        return result;
    }

private:
    [[nodiscard]] const Sample& core() const { return core_ ? *core_ : all_; }

    /// 0 for no structure. Records the evidence in `result`.
    Index choose_count(FactorResult& result) const {
        if (signal_.variables.empty()) return 0;
        if (signal_.dimensions <= 1 && one_factor_suffices(core().rows(), spectrum_, null_model_, context_)) {
            const Matrix loadings = spectrum_.coordinates(1, indices(core().variable_count()), context_);
            return options_.signs_apart && loadings.minCoeff() * loadings.maxCoeff() < 0 ? 2 : 1;
        }
        result.candidates =
            score_cluster_counts(core(), spectrum_, std::max<Index>(signal_.dimensions, 2), options_, context_);
        if (result.candidates.empty()) return 1;
        const std::vector<FactorCandidate> best = distinct_best(result.candidates, 4);
        if (best.front().stability < least_stability) return signal_.dimensions == 1 ? 1 : 0;
        result.chosen = best.front();
        for (std::size_t i = 1; i < best.size(); ++i) result.runners_up.push_back({best[i], {}});
        warn_of_doubts(best.front(), result.candidates.back().clusters);
        return best.front().clusters;
    }

    void warn_of_doubts(const FactorCandidate& chosen, Index most_tried) const {
        if (chosen.stability < doubtful_stability) {
            context_.warn(
                fmt::format("halves of the samples agree only weakly on the clusters (adjusted Rand {:.2f}); "
                            "`bootstrap=100` shows which of them are firm",
                            chosen.stability));
        }
        if (chosen.clusters == most_tried && most_tried < core().variable_count() / 2) {
            context_.warn(fmt::format("{} is the most clusters that were tried; give a larger `clusters` to see more",
                                      most_tried));
        }
    }

    [[nodiscard]] ClusterProfiles profile(const SignedPartition& found) const {
        return profile_clusters(all_.rows(), found.partition, found.signs, options_.signs_apart, context_);
    }

    [[nodiscard]] SignedPartition cluster(Index clusters) const {
        std::vector<Index> labels(all_.variable_count(), Partition::unassigned);
        std::vector<Index> signs(all_.variable_count(), 1);
        if (clusters == 0) return {Partition(labels), signs};
        const Embedding embedding(spectrum_, indices(core().variable_count()), clusters, context_);
        const auto landmarks = embedding.landmarks(std::max<Index>(1500, 8 * clusters), clusters, context_.seed);
        const AxisFit fit =
            fit_axes(embedding.directions(clusters), landmarks, clusters, options_.signs_apart, context_);
        for (Index i = 0; i < fit.cosines.size(); ++i) {
            labels[core_variables_[i]] = fit.labels[i];
            if (fit.cosines[i] < 0 && !options_.signs_apart) signs[core_variables_[i]] = -1;
        }
        return assign_members(profile({Partition(labels), signs}));
    }

    /// Every variable joins its nearest cluster, unless it follows that no more than chance would.
    [[nodiscard]] SignedPartition assign_members(ClusterProfiles profiles) const {
        const double by_chance = null_model_.correlation(membership_level, static_cast<double>(profiles.scores.cols()));
        std::vector<Index> labels = std::move(profiles.nearest_clusters);
        for (Index a = 0; a < std::ssize(labels); ++a) {
            const bool stays = options_.assign_all || profiles.strengths[a] > by_chance;
            if (!stays && a != profiles.central_variables[labels[a]]) labels[a] = Partition::unassigned;
        }
        return {Partition(std::move(labels)), std::move(profiles.signs)};
    }

    const Context& context_;
    FactorOptions options_;
    Sample all_;
    NullModel null_model_;
    GramSpectrum spectrum_;  ///< of the core, once that is known
    Vector eigenvalues_;
    Signal signal_;
    std::vector<Index> core_variables_;
    std::optional<Sample> core_;  ///< unless all variables are in it
};

}  // namespace

Sample standardised_sample(const Sample& sample, Measure measure, int threads) {
    Matrix columns = gram_root_of(sample, measure, Scale::correlation, threads);
    if (sample.has_observations()) return Sample(std::move(columns), threads);
    return Sample::from_surrogates(std::move(columns), sample.sample_count(), sample.unit_count(), nullptr);
}

Measure factor_measure(const Sample& sample, const FactorOptions& options) {
    return options.measure.value_or(sample.has_observations() ? Measure::normal_scores : Measure::pearson);
}

FactorResult factor_clustering(const Sample& sample, const FactorOptions& options, const Context& context) {
    check_factor_options(sample, options);
    std::optional<Stage> stage(std::in_place, context, "eigenvectors");
    const FactorModel model(sample, options, context);
    stage.reset();
    return model.solve();
}

FactorResult factor_clustering(const MatrixView& data, const FactorOptions& options, const Execution& execution) {
    const LibraryCall call(execution, data);
    return factor_clustering(checked_sample(data, call.context().threads), options, call.context());
}

Plan plan_factor(const DataSize& size, const FactorOptions& options, const Context& context) {
    // Roughly: a fit to all candidate counts, and a rank transform for each cell, in flops of a GEMM.
    constexpr double search_flops = 5e10;
    constexpr double ranking_flops = 1500;
    const auto order = static_cast<double>(std::min(size.rows, size.variables));
    const double gram_flops = size.bytes() / 8 * order;
    const double eigen_flops = 10 * order * order * order;
    const double halves = options.clusters ? 0 : 6;
    const double half_bytes = std::min(size.bytes() / 2, 4e4 * static_cast<double>(size.variables));
    return {.path = "leading eigenvectors, without a p x p matrix",
            .bytes = size.bytes() + 24 * order * order + std::min<double>(halves, context.threads) * half_bytes,
            .shared_flops =
                gram_flops + halves * (gram_flops / 4 + eigen_flops / 8) + (options.clusters ? 0 : search_flops),
            .serial_flops = eigen_flops + ranking_flops * size.bytes() / 8 / context.threads};
}

}  // namespace covey
