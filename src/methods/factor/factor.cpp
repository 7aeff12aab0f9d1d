#include "methods/factor/factor.hpp"

#include "association/adjustment.hpp"
#include "association/associate.hpp"
#include "association/difficulty.hpp"
#include "methods/factor/axes.hpp"
#include "methods/factor/cluster_count.hpp"
#include "methods/factor/consensus.hpp"
#include "methods/factor/levels.hpp"
#include "methods/factor/one_factor.hpp"
#include "methods/factor/profiles.hpp"
#include "methods/factor/scales.hpp"
#include "methods/factor/signal.hpp"
#include "methods/modules/fine_level.hpp"
#include "parallel/columns/passes.hpp"
#include "parallel/resources.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <map>
#include <utility>

namespace covey {
namespace {

constexpr Index fewest_samples_to_halve = 8;

struct SignedPartition {
    Partition partition;
    std::vector<Index> signs;
    /// As in `AxisFit`.
    Index unsettled = 0;
};

void check_factor_options(const Sample& sample, const FactorOptions& options) {
    require_size(sample, options.clusters ? 4 : fewest_samples_to_halve, 2, "the factor method");
    if (options.clusters && (*options.clusters < 1 || *options.clusters > sample.variable_count())) {
        throw InputError(fmt::format("`clusters` {} is impossible: it must lie between 1 and the {} usable variables",
                                     *options.clusters, sample.variable_count()));
    }
    if (options.splits && *options.splits < 1) throw InputError("`splits` must be at least 1");
    if (options.level && (options.clusters || *options.level < 1))
        throw InputError("`level` counts from 1, and excludes `clusters`; give one of them");
    if (options.level_kind && (options.clusters || options.level))
        throw InputError("`level_kind` excludes `level` and `clusters`; give one of them");
}

/// The data with the signal in them found. Clusters are shaped by the core, the variables that carry signal; the others
/// may join them afterwards.
class FactorModel {
public:
    FactorModel(const Sample& sample, const FactorOptions& options, const Context& context)
        : sample_(sample),
          context_(context),
          options_(options),
          measure_(factor_measure(sample, options)),
          all_(standardised_sample(sample, measure_, context.threads)),
          spectrum_(all_.columns(), context),
          null_model_(null_model_of_noise(all_, spectrum_, options.split_scheme, context)),
          signal_(find_signal(all_, spectrum_, null_model_, context)),
          eigenvalues_(spectrum_.values()),
          core_variables_(signal_.variables) {
        if (std::ssize(core_variables_) < 2 * options.clusters.value_or(1))
            core_variables_ = indices(all_.variable_count());
        if (std::ssize(core_variables_) < all_.variable_count()) narrow_to_core();
        if (!options_.split_scheme) options_.split_scheme = null_model_.suitable_scheme();
        if (spectrum_.is_complete() && !spectrum_.is_wide())
            spectrum_ = GramSpectrum(core().columns(), context, Diagonal::shared, 2 * signal_.dimensions + 1);
        spectrum_.extend(eigenpairs_for(options.clusters.value_or(1)), context);
    }

    FactorModel(const FactorModel&) = delete;
    FactorModel& operator=(const FactorModel&) = delete;
    ~FactorModel() = default;

    [[nodiscard]] FactorResult solve(Depth depth) {
        FactorResult result{.eigenvalues = eigenvalues_,
                            .noise_edge = signal_.noise_edge,
                            .effective_samples = null_model_.effective_samples()};
        const Index clusters = options_.clusters ? *options_.clusters : choose_count(depth, result);
        std::optional<Stage> stage(std::in_place, context_, "clustering");
        std::vector<Index> counts{clusters};
        for (const FactorScale& scale : result.runners_up) counts.push_back(scale.candidate.clusters);
        find_first_axes(counts);
        for (FactorScale& scale : result.runners_up) scale.partition = clustered(scale.candidate.clusters).partition;
        if (depth == Depth::steadiest_count || options_.clusters) {
            adopt(clustered(clusters), scored_columns(), result);
            stage.reset();
            if (depth == Depth::all_levels) judge_given_count(clusters, result);
        } else {
            std::vector<Level> levels = broad_levels(clusters, result);
            spectrum_.forget_coordinates();
            stage.reset();
            add_modules(levels);
            choose_level(std::move(levels), result);
        }
        warn_of_doubts(result);
        tell_of_caps(result);
        return result;
    }

private:
    static BroadModel broad_model(const ClusterProfiles& best) {
        if (best.scores.size() == 0) return {best.scores, {}};
        return {best.scores, [&](Index a) { return std::vector{best.nearest_clusters[a]}; }};
    }

    /// A variable's score must follow from its own value, as new samples need.
    [[nodiscard]] Columns scored_columns() const {
        return measure_ == Measure::polychoric ? sample_.ranked(Measure::normal_scores, context_.threads)
                                               : all_.columns();
    }

    [[nodiscard]] const Sample& core() const { return core_ ? *core_ : all_; }

    /// Unrelated variables raise the edge of the noise and dilute its memory, so the signal is measured anew.
    void narrow_to_core() {
        core_ = all_.with_variables(core_variables_);
        spectrum_ = GramSpectrum(core_->columns(), context_, Diagonal::kept, 2 * signal_.dimensions + 1);
        if (signal_.dimensions == 0) return;
        null_model_ = null_model_of_noise(*core_, spectrum_, options_.split_scheme, context_);
        signal_.dimensions = dimensions_above(null_model_.eigenvalue(core_->variable_count()), spectrum_, context_);
    }

    /// 0 for no broad structure. Records the evidence in `result`.
    Index choose_count(Depth depth, FactorResult& result) {
        if (signal_.variables.empty()) return 0;
        Index dimensions = signal_.dimensions;
        if (dimensions <= 1 || (dimensions == 2 && is_second_minor(eigenvalues_))) {
            const OneFactorTest test = test_one_factor(core(), spectrum_, null_model_, context_);
            if (test.factors == 1) {
                const Vector loadings = spectrum_.first_vector(context_);
                if (options_.signs_apart && loadings.minCoeff() * loadings.maxCoeff() < 0) return 2;
                result.resolved_correlation = test.resolved_correlation;
                return 1;
            }
            dimensions = test.factors;
        }
        search_ = score_cluster_counts(core(), spectrum_, dimensions, options_, context_);
        result.candidates = search_.candidates;
        if (result.candidates.empty()) return 1;
        const FactorCandidate best =
            depth == Depth::steadiest_count ? steadiest_of(result.candidates) : best_of(result.candidates);
        if (best.stability < rules::least_stability) {
            if (signal_.dimensions != 1) return 0;
            result.resolved_correlation = 0;
            return 1;
        }
        const Index count = likeliest_firm_count(search_, best.clusters, core(), context_);
        result.chosen = *std::ranges::find(result.candidates, count, &FactorCandidate::clusters);
        for (const FactorCandidate& other : runners_up_to(count, result.candidates))
            result.runners_up.push_back({other, {}});
        return count;
    }

    void judge_given_count(Index clusters, FactorResult& result) {
        if (clusters < 2 || all_.sample_count() < fewest_samples_to_halve || all_.unit_count() < 2) return;
        search_ = score_given_count(core(), spectrum_, clusters, options_, context_);
        result.chosen = search_.candidates.front();
        result.halves = halves_at(clusters);
    }

    /// With their units, and the variables numbered as in the sample.
    [[nodiscard]] HalfFits halves_at(Index clusters) const {
        HalfFits halves = search_.fits_at(clusters).halves;
        for (Index& variable : halves.variables) variable = core_variables_[variable];
        for (Index i = 0; i < std::ssize(halves.fits); ++i)
            halves.fits[i].units = draw_split(core(), 2, *options_.split_scheme, context_.seed, i / 2)[i % 2];
        return halves;
    }

    /// The best first.
    std::vector<Level> broad_levels(Index best_count, const FactorResult& result) {
        if (best_count == 0) return {};
        // One factor leaves half-samples nothing to disagree on.
        if (!result.chosen) {
            const SignedPartition& one = clustered(best_count);
            return {{.partition = one.partition, .stability = 1, .leads = true, .signs = one.signs}};
        }
        const bool is_fitted_whole = core().variable_count() <= rules::most_variables_fitted_whole;
        const bool is_by_score = best_count == best_of(result.candidates).clusters;
        const Consensus agreed = is_fitted_whole && is_by_score ? consensus_of(search_) : Consensus{{}, best_count};
        std::vector<FactorCandidate> scales = stable_scales(search_, agreed.nearest_count);
        drop_idle_scales(scales, search_, core(), *options_.split_scheme, context_);
        std::vector<Level> levels;
        for (const FactorCandidate& scale : scales) {
            const bool is_agreed = scale.clusters == agreed.nearest_count && agreed.partition.cluster_count() > 1;
            SignedPartition found = is_agreed ? completed(agreed.partition, scale.clusters) : clustered(scale.clusters);
            const auto repeats = [&](const Level& other) {
                return are_near_counts(other.partition.cluster_count(), found.partition.cluster_count()) ||
                       are_one_scale(other.partition, found.partition);
            };
            if (std::ranges::any_of(levels, repeats)) continue;
            levels.push_back({.partition = std::move(found.partition),
                              .stability = scale.stability,
                              .leads = levels.empty(),
                              .signs = std::move(found.signs),
                              .halves = halves_at(scale.clusters)});
        }
        return levels;
    }

    void add_modules(std::vector<Level>& levels) const {
        const ClusterProfiles best =
            levels.empty() ? ClusterProfiles() : profile({levels.front().partition, levels.front().signs});
        std::optional<FineLevel> fine;
        try {
            fine = find_fine_level(sample_, all_, broad_model(best), options_, context_);
        } catch (const OutOfMemory& shortage) {
            if (levels.empty() || options_.level || options_.level_kind) throw;
            context_.warn(fmt::format("the data have modules, which this result lacks: {}", shortage.what()));
        }
        if (!fine) return;
        SignedPartition found{std::move(fine->modules.partition), std::move(fine->modules.signs)};
        Level level{.partition = found.partition,
                    .stability = fine->stability,
                    .modules = true,
                    .leads = true,
                    .signs = found.signs,
                    .halves = std::move(fine->halves)};
        if (options_.assign_all) found = assign_members(profile(found));
        // Support is judged before every variable is made to join.
        const bool of_counts = sample_.adjustment() != nullptr && sample_.adjustment()->of_counts;
        const bool are_weak = !levels.empty() && level.stability >= levels.front().stability &&
                              (of_counts || are_mostly_weak(levels.front().partition, best.strengths));
        const Index place = add_fine_level(std::move(level), levels, are_weak);
        if (place < 0) return;
        levels[place].partition = std::move(found.partition);
        levels[place].signs = std::move(found.signs);
    }

    void choose_level(std::vector<Level> levels, FactorResult& result) {
        result.level = order_levels(levels, options_);
        if (levels.empty()) return adopt(clustered(0), all_.columns(), result);
        const Level& level = levels[result.level - 1];
        const bool by_pearson = level.modules && module_measure(options_) == Measure::pearson;
        adopt({level.partition, level.signs}, by_pearson ? sample_.columns() : scored_columns(), result);
        result.halves = level.halves;
        result.levels = std::move(levels);
    }

    void adopt(const SignedPartition& found, const Columns& centred, FactorResult& result) const {
        result.partition = found.partition;
        result.profiles = profile_clusters(centred, found.partition, found.signs, options_.signs_apart, context_);
    }

    void warn_of_doubts(const FactorResult& result) const {
        if (result.partition.cluster_count() == 0) {
            return context_.warn(
                "There is no structure: the variables are no more correlated than unrelated ones would be.");
        }
        if (options_.clusters && signal_.variables.empty()) {
            return context_.warn("There is no structure in the correlations, so these clusters may be chance.");
        }
        if (result.partition.cluster_count() == 1 &&
            result.resolved_correlation.value_or(1) < rules::distinct_correlation) {
            const double resolved = *result.resolved_correlation;
            context_.warn(fmt::format(
                "the data cannot tell one factor from several{}; that would take more samples or more variables",
                resolved < 0.005 ? "" : fmt::format(" that correlate above {:.2f}", resolved)));
        }
        const Level* level = result.level > 0 ? &result.levels[result.level - 1] : nullptr;
        if (!result.chosen || result.candidates.empty() || (level != nullptr && level->modules)) return;
        const Index most_tried = result.candidates.back().clusters;
        if (result.chosen->clusters == most_tried && most_tried < core().variable_count() / 2) {
            context_.warn(fmt::format("{} is the most clusters that were tried; give a larger `clusters` to see more",
                                      most_tried));
        }
    }

    void tell_of_caps(FactorResult& result) const {
        if (result.level > 0 && result.levels[result.level - 1].modules) return;
        if (!spectrum_.is_steady()) {
            result.converged = false;
            context_.warn(
                "the iteration for the eigenvectors stopped at its cap, so weak clusters may be missed or mixed; "
                "see whether another `seed` gives the same ones");
        }
        for (const auto& [count, found] : clusterings_) {
            if (found.unsettled == 0 || found.partition != result.partition) continue;
            result.converged = false;
            const std::string message = fmt::format(
                "the fit of the clusters' axes stopped at its cap, with {} of {} variables still moving between "
                "clusters",
                found.unsettled, core().variable_count());
            const bool are_few = 100 * found.unsettled < core().variable_count();
            are_few ? context_.note(message) : context_.warn(message + "; try fewer `clusters`");
        }
    }

    const SignedPartition& clustered(Index clusters) {
        if (!clusterings_.contains(clusters)) clusterings_[clusters] = cluster(clusters);
        return clusterings_[clusters];
    }

    [[nodiscard]] ClusterProfiles profile(const SignedPartition& found) const {
        return profile_clusters(all_.columns(), found.partition, found.signs, options_.signs_apart, context_);
    }

    /// The tree that starts a fit is one thread's work, so those of several counts are made at once.
    void find_first_axes(std::vector<Index> counts) {
        std::erase_if(counts, [&](Index count) { return count == 0 || first_axes_.contains(count); });
        if (counts.empty()) return;
        std::ranges::sort(counts, std::greater());
        spectrum_.keep_coordinates(eigenpairs_for(counts.front()) - 1, context_);
        std::vector<Matrix> seeds;
        for (const Index count : counts) {
            const auto landmarks = draw_landmarks(spectrum_, std::max<Index>(1500, 8 * count), count, context_);
            seeds.push_back(Embedding(spectrum_, landmarks, count, context_).directions(count, {}).release());
        }
        const std::vector<Record> found = share_tasks(context_.quiet(), "", std::ssize(counts), [&](Index i) {
            return Record().set_matrix("axes", first_axes(seeds[i], counts[i], options_.signs_apart));
        });
        for (std::size_t i = 0; i < counts.size(); ++i) first_axes_[counts[i]] = found[i].get<Matrix>("axes");
    }

    [[nodiscard]] SignedPartition cluster(Index clusters) {
        const Index p = all_.variable_count();
        if (clusters == 0) return {Partition(std::vector(p, Partition::unassigned)), std::vector<Index>(p, 1)};
        find_first_axes({clusters});
        return completed(fit_axes(directions_for(clusters), first_axes_[clusters], options_.signs_apart, context_));
    }

    [[nodiscard]] Columns directions_for(Index clusters) const {
        return Embedding(spectrum_, clusters).directions(clusters, context_);
    }

    /// From groups in the core that were found at this count.
    [[nodiscard]] SignedPartition completed(const Partition& groups, Index clusters) const {
        return completed(axes_of(directions_for(clusters), groups, options_.signs_apart));
    }

    /// The clusters of all variables, from those of the core.
    [[nodiscard]] SignedPartition completed(const AxisFit& fit) const {
        std::vector<Index> labels(all_.variable_count(), Partition::unassigned);
        std::vector<Index> signs(all_.variable_count(), 1);
        for (Index i = 0; i < fit.cosines.size(); ++i) {
            labels[core_variables_[i]] = fit.labels[i];
            if (fit.cosines[i] < 0 && !options_.signs_apart) signs[core_variables_[i]] = -1;
        }
        ClusterProfiles profiles = profile({Partition(labels), signs});
        if (dissolve_strays(profiles, labels)) profiles = profile({Partition(labels), signs});
        SignedPartition found = assign_members(std::move(profiles));
        found.unsettled = fit.unsettled;
        return found;
    }

    /// Among many unrelated variables, a few enter the core by chance and gather in clusters of their own. Those are so
    /// small, and no tighter than the closest pair of noise. Returns whether there were any.
    bool dissolve_strays(const ClusterProfiles& profiles, std::vector<Index>& labels) const {
        const Index p = all_.variable_count();
        const auto inside = static_cast<double>(core().variable_count());
        const double strays =
            std::min(rules::strict_level * (static_cast<double>(p) - inside), rules::false_share * inside);
        if (options_.clusters || strays < 1) return false;
        const double by_chance = null_model_.correlation(rules::membership_level, static_cast<double>(pair_count(p)));
        const std::vector<std::vector<Index>> clusters = Partition(labels).members();
        std::vector<Index> kept = labels;
        for (const std::vector<Index>& members : clusters) {
            const bool is_tight = members.size() > 1 && profiles.strengths(members).maxCoeff() > by_chance;
            if (is_tight || static_cast<double>(members.size()) > 2 * strays) continue;
            for (const Index a : members) kept[a] = Partition::unassigned;
        }
        if (kept == labels || std::ranges::max(kept) == Partition::unassigned) return false;
        labels = std::move(kept);
        return true;
    }

    /// Every variable joins its nearest cluster, unless it follows that no more than chance would.
    [[nodiscard]] SignedPartition assign_members(ClusterProfiles profiles) const {
        const auto tests = static_cast<double>(profiles.scores.cols());
        const Vector deviates = per_column(all_.columns(), 1, context_, [&](Range piece, MatrixRef out) {
                                    for (Index i = 0; i < piece.size(); ++i)
                                        out(0, i) =
                                            null_model_.correlation_deviate(profiles.strengths[piece.begin + i], tests);
                                }).transpose();
        const double by_chance = least_related_deviate(deviates, rules::membership_level);
        std::vector<Index> labels = std::move(profiles.nearest_clusters);
        for (Index a = 0; a < std::ssize(labels); ++a) {
            const bool stays = options_.assign_all || deviates[a] > by_chance;
            if (!stays && a != profiles.central_variables[labels[a]]) labels[a] = Partition::unassigned;
        }
        return {Partition(std::move(labels)), std::move(profiles.signs)};
    }

    const Sample& sample_;
    const Context& context_;
    FactorOptions options_;
    Measure measure_;
    Sample all_;
    GramSpectrum spectrum_;  ///< of the core, once that is known
    NullModel null_model_;
    Signal signal_;
    Vector eigenvalues_;
    std::vector<Index> core_variables_;
    std::optional<Sample> core_;  ///< unless all variables are in it
    CountScores search_;
    // By count.
    std::map<Index, Matrix> first_axes_;
    std::map<Index, SignedPartition> clusterings_;
};

}  // namespace

Sample standardised_sample(const Sample& sample, Measure measure, int threads) {
    if (measure == Measure::polychoric && sample.has_observations())
        return sample.with_values(without_difficulty(sample, threads));
    return sample.with_values(stored_if_small(gram_columns(sample, measure, Scale::correlation, threads), threads));
}

Measure factor_measure(const Sample& sample, const FactorOptions& options) {
    if (options.measure) return *options.measure;
    return sample.robust_measure() == Measure::normal_scores && difficulty_matters(sample) ? Measure::polychoric
                                                                                           : sample.robust_measure();
}

FactorResult factor_clustering(const Sample& sample, const FactorOptions& options, const Context& context,
                               Depth depth) {
    check_factor_options(sample, options);
    std::optional<Stage> stage(std::in_place, context, "eigenvectors");
    FactorModel model(sample, options, context);
    stage.reset();
    return model.solve(depth);
}

FactorResult factor_clustering(const MatrixView& data, const FactorOptions& options, const Execution& execution) {
    return LibraryCall(execution, data).run([&](const Context& context) {
        return factor_clustering(checked_sample(data, context.threads), options, context);
    });
}

}  // namespace covey
