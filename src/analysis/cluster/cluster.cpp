#include "analysis/cluster/cluster.hpp"

#include "analysis/cluster/cod_settings.hpp"
#include "analysis/cluster/findings.hpp"
#include "analysis/cluster/given_partition.hpp"
#include "analysis/cluster/level_findings.hpp"
#include "analysis/cluster/model_findings.hpp"
#include "analysis/cluster/pecok_settings.hpp"
#include "analysis/level_choice.hpp"
#include "association/associate.hpp"
#include "core/labels.hpp"
#include "methods/cluster/automatic.hpp"
#include "methods/cod/cod.hpp"
#include "methods/factor/factor.hpp"
#include "methods/factor/profiles.hpp"
#include "methods/modules/fine_level.hpp"
#include "methods/pecok/pecok.hpp"
#include "scoring/partitions.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <numbers>

namespace covey {
namespace {

enum class ClusterMethod { automatic, factor, cod, cord, pecok, csc, sc, kmeans, hc };

constexpr std::array<Named<ClusterMethod>, 9> cluster_method_names{{{"auto", ClusterMethod::automatic},
                                                                    {"factor", ClusterMethod::factor},
                                                                    {"cod", ClusterMethod::cod},
                                                                    {"cord", ClusterMethod::cord},
                                                                    {"pecok", ClusterMethod::pecok},
                                                                    {"csc", ClusterMethod::csc},
                                                                    {"sc", ClusterMethod::sc},
                                                                    {"kmeans", ClusterMethod::kmeans},
                                                                    {"hc", ClusterMethod::hc}}};

std::optional<PecokMethod> pecok_method_of(ClusterMethod method) {
    switch (method) {
        case ClusterMethod::pecok: return PecokMethod::pecok;
        case ClusterMethod::csc: return PecokMethod::csc;
        case ClusterMethod::sc: return PecokMethod::sc;
        case ClusterMethod::kmeans: return PecokMethod::kmeans;
        case ClusterMethod::hc: return PecokMethod::hc;
        default: return std::nullopt;
    }
}

/// One method's answer, in the form that the steps common to all take.
struct ClusterOutcome {
    ClusterMethod method = ClusterMethod::automatic;
    Measure measure = Measure::pearson;
    Partition partition;
    ClusterProfiles profiles;
    /// What only this method reports.
    Findings findings;
    /// The method with its tuning fixed, for the bootstrap.
    Refit refit;
};

/// For the methods under which members of a cluster all run the same way.
ClusterProfiles unsigned_profiles(const Sample& sample, Measure measure, const Partition& partition,
                                  const Context& context) {
    const Stage stage(context, "profiles");
    const std::vector<Index> signs(sample.variable_count(), 1);
    const Columns columns =
        measure == Measure::pearson ? sample.columns() : sample.ranked(gram_measure(measure), context.threads);
    return profile_clusters(columns, partition, signs, true, context);
}

void warn_of_misfit(const ModelFit& fit, const Context& context) {
    if (!fit.fits) {
        context.warn(
            fmt::format("the model of equal loadings does not fit these clusters: {}; try --method factor, or more "
                        "clusters if distinct ones were merged",
                        fit.reason));
    } else if (!fit.has_correlations) {
        context.warn(
            "there is no structure: no correlation stands out from chance, so these clusters may be chance too");
    }
}

class ClusterAnalysis : public Analysis {
public:
    void declare(OptionSet& options) override {
        const auto is_tuned_by_hand = [this] { return clusters_ || cod_.options.threshold; };
        const std::string by_hand = "nothing is tuned once `clusters` or `threshold` is given";
        options.add_choice("method", method_, cluster_method_names,
                           "auto uses cod on evidence for its model, otherwise factor");
        options.add("clusters", clusters_, "number of clusters (default: chosen from the data)")
            .letter('k')
            .shown_as("K")
            .at_least(1);
        options
            .add_choice("association", measure_, measure_names,
                        "measure of association (default: by the data for factor, else pearson)")
            .known_as("measure");
        options.add("bootstrap", replicates_, "resamples that show the stability of each cluster and variable")
            .shown_as("B")
            .at_least(0)
            .at_most(1e6);
        options.add("splits", splits_, "splits of the samples for tuning (default: 1 to 8, by method and size)")
            .at_least(1)
            .at_most(1e4)
            .idle_when(is_tuned_by_hand, by_hand);
        options.add_choice("split-scheme", split_scheme_, split_scheme_names,
                           "blocks suit time series (default: random, but factor and --bootstrap detect them)");
        options.add("holdout-rows", holdout_rows_, "the last N rows are a second sample, used only for tuning")
            .at_least(1)
            .for_methods({"cod", "cord", "pecok", "csc", "sc", "kmeans", "hc"});
        options.add("partition", partition_file_, "take the clusters from this table of variables and their groups")
            .shown_as("FILE");
        options.add("covariance", with_covariance_, "store a positive definite covariance estimate, in factor form");
        options.section("The factor method", {"factor"});
        options.add("signs-apart", factor_.signs_apart, "keep anti-correlated variables in different clusters")
            .for_methods({"factor", std::string(given_method)});
        options.add("assign-all", factor_.assign_all, "put variables that belong nowhere in their nearest cluster");
        level_.declare(options, "to give in full").for_methods({"factor", "cod"});
        options.section("COD and CORD", {"cod", "cord"});
        cod_.declare(options, clusters_, holdout_rows_);
        declare_pecok_options(options, pecok_, clusters_);
    }

    void check_options() const override {
        if (!partition_file_.empty() && (method_ != ClusterMethod::automatic || clusters_ || cod_.options.threshold ||
                                         level_.is_given() || replicates_ > 0)) {
            throw InputError(
                "`partition` gives the clusters, so leave out `method`, `clusters`, `threshold`, `level` and "
                "`bootstrap`, which are for finding them");
        }
        const bool by_factor = method_ == ClusterMethod::factor;
        const bool by_pecok = pecok_method_of(method_).has_value();
        const auto refuse = [&](bool given, std::string_view option, std::string_view owners) {
            if (!given) return;
            throw InputError(fmt::format("--{} is for {}, not for --method {}", option, owners,
                                         name_of(cluster_method_names, method_)));
        };
        refuse((by_factor || by_pecok) && cod_.options.threshold, "alpha", "cod and cord");
        refuse((by_factor || by_pecok) && cod_.save_distances, "save-distances", "cod and cord");
        refuse((by_factor || by_pecok) && cod_.save_covariance, "save-covariance", "cod and cord");
        refuse(by_factor && holdout_rows_, "holdout-rows", "the methods that tune by hold-out");
        refuse(!by_factor && method_ != ClusterMethod::automatic && level_.is_given(), "level", "auto and factor");
        if (level_.is_given() && (clusters_ || cod_.options.threshold))
            throw InputError("`level` excludes `clusters` and `threshold`, which fix the scale; give one of them");
        if (by_pecok) {
            check_pecok_options(pecok_options());
        } else if (!by_factor) {
            check_cod_options(cod_options());
        }
    }

    [[nodiscard]] std::vector<std::string> possible_methods() const override {
        if (!partition_file_.empty()) return {std::string(given_method)};
        if (method_ != ClusterMethod::automatic) return {};
        if (cod_.options.threshold) return {"cod"};
        return {"cod", "factor"};
    }

    [[nodiscard]] Holding holding() const override {
        if (pecok_method_of(method_) || measure_ == Measure::polychoric) return Holding::whole;
        const bool by_cod = method_ == ClusterMethod::cod || method_ == ClusterMethod::cord || cod_.options.threshold ||
                            (method_ == ClusterMethod::automatic && measure_ == Measure::kendall);
        return by_cod ? Holding::shares : Holding::shares_or_sparse;
    }

    [[nodiscard]] Holding holding_of_data_sets() const override {
        // Ranks are taken of the data sets as each was centred, which fills their zeros in.
        const bool is_ranked = measure_.value_or(Measure::pearson) != Measure::pearson;
        return is_ranked ? std::min(holding(), Holding::shares) : holding();
    }

    [[nodiscard]] Input load(const InputOptions& options, const Context& context) const override {
        InputOptions adapted = options;
        // Streaming keeps only covariances: of the values, and of sketched normal scores for the factor method.
        if (holding() == Holding::shares_or_sparse && measure_ != Measure::pearson)
            adapted.streamed_scores = StreamedScores::always;
        if (measure_.value_or(Measure::pearson) != Measure::pearson && options.stream == Presence::automatic)
            adapted.stream = Presence::no;
        return Analysis::load(adapted, context);
    }

    [[nodiscard]] Plan plan(const DataSize& size, const Context& context) const override {
        Plan plan = plan_of_one_run(size, context);
        if (replicates_ > 0) {
            const Index at_once = size.owners > 1 ? 1 : std::min<Index>(context.threads, replicates_);
            plan.bytes = static_cast<double>(at_once) * (plan.bytes + size.held_bytes());
        }
        plan.fewest_piloted = std::max(plan.fewest_piloted, 2 * clusters_.value_or(0));
        return plan;
    }

    [[nodiscard]] Findings run(Input& input, const Context& context) const override {
        const bool is_supplied = input.description.contains("kind");
        if (is_supplied && measure_ == Measure::polychoric) return run_on_supplied_polychoric(input, context);
        if (is_supplied && !measure_ && input.sample.exact_covariance()->diagonal().isOnes())
            context.note(
                "Took the correlations for Pearson's; for tetrachoric or polychoric ones, give `measure=polychoric`.");
        Findings findings = partition_file_.empty() ? find_clusters(input, context)
                                                    : given_findings(partition_file_, input, factor_options(), context);
        if (with_covariance_) add_covariance(findings, input.sample, context);
        return findings;
    }

    [[nodiscard]] Record score(const Findings& findings, const Record& truth) const override {
        Record scores = partition_scores(from_file_labels(findings.arrays.get<std::vector<Index>>("labels")),
                                         from_file_labels(truth.get<std::vector<Index>>("labels")));
        if (const auto* factors = truth.find<Index>("factors"))
            scores.set("k_correct", scores.get<Index>("k") == *factors);
        if (const auto* loss = findings.summary.find<double>("holdout_loss")) scores.set("holdout_loss", *loss);
        return scores;
    }

private:
    [[nodiscard]] Findings find_clusters(const Input& input, const Context& context) const {
        ClusterOutcome outcome = cluster(input, context);
        explain_measure(outcome.measure, context);
        std::optional<BootstrapStability> stability;
        if (replicates_ > 0 && outcome.partition.cluster_count() > 0) {
            const Index count = replicates_for(input, context);
            stability =
                bootstrap_stability(input.sample, outcome.partition, count, split_scheme_, outcome.refit, context);
            if (is_pilot(input)) outcome.findings.summary.set("repeats/bootstrap", ceil_div(replicates_, count));
        }
        Findings findings = std::move(outcome.findings);
        Record summary;
        summary.set("method", name_of(cluster_method_names, outcome.method))
            .set("k", outcome.partition.cluster_count());
        summary.set("association", name_of(measure_names, outcome.measure));
        findings.summary = summary.add("", std::move(findings.summary));
        findings.fits.split_scheme = split_scheme_;
        findings.fits.broad_measure = factor_measure(input.sample, factor_options());
        findings.fits.module_measure = module_measure(factor_options());
        findings.fits.levels_signs_apart = factor_.signs_apart;
        findings.fits.signs_apart = factor_.signs_apart || outcome.method != ClusterMethod::factor;
        describe_clusters(input, outcome.partition, outcome.profiles, stability, context, findings);
        return findings;
    }

    /// Their noise depends on how easy each item is, which the matrix does not tell.
    [[nodiscard]] Findings run_on_supplied_polychoric(Input& input, const Context& context) const {
        context.warn(
            "A polychoric matrix is noisier than its number of samples suggests, most of all for easy and hard "
            "items, and does not show by how much. One trait may be split into several clusters, and the verdicts are "
            "too kind. Give the answers themselves; with only the matrix, fix `clusters` from what you know.");
        ClusterAnalysis as_given = *this;
        as_given.measure_ = Measure::pearson;
        return as_given.run(input, context);
    }

    void explain_measure(Measure used, const Context& context) const {
        if (measure_ == Measure::kendall && used != Measure::kendall) {
            context.warn(
                "the factor method cannot use Kendall's tau, and took normal scores, which estimate the same "
                "correlation; `method=cod` keeps tau");
        } else if (!measure_ && used == Measure::polychoric) {
            context.note(
                "Used polychoric correlations, since easy and hard items would otherwise seem to be different traits; "
                "`measure=normal-scores` does without.");
        }
    }

    /// The options that COD and PECOK have in common.
    template <class Options>
    [[nodiscard]] Options with_shared_options(Options options) const {
        options.clusters = clusters_;
        options.measure = measure_.value_or(options.measure);
        if (splits_) options.splits = *splits_;
        options.split_scheme = split_scheme_.value_or(options.split_scheme);
        options.holdout_rows = holdout_rows_;
        return options;
    }

    [[nodiscard]] CodOptions cod_options() const {
        return with_shared_options(cod_.resolved(method_ == ClusterMethod::cord));
    }

    [[nodiscard]] PecokOptions pecok_options() const {
        PecokOptions options = with_shared_options(pecok_);
        options.method = pecok_method_of(method_).value_or(PecokMethod::pecok);
        return options;
    }

    [[nodiscard]] FactorOptions factor_options() const {
        FactorOptions options = factor_;
        options.clusters = clusters_;
        options.level = level_.number;
        options.level_kind = level_.kind;
        options.measure =
            measure_ == Measure::kendall && method_ == ClusterMethod::automatic ? Measure::normal_scores : measure_;
        options.splits = splits_;
        options.split_scheme = split_scheme_;
        return options;
    }

    [[nodiscard]] Plan plan_of_one_run(const DataSize& size, const Context& context) const {
        if (pecok_method_of(method_)) return plan_pecok(size, pecok_options(), context);
        if (!partition_file_.empty()) return plan_given(size, factor_options(), context);
        if (method_ == ClusterMethod::factor || size.density < 1) return plan_factor(size, factor_options(), context);
        if (method_ != ClusterMethod::automatic || cod_.options.threshold)
            return plan_cod(size, cod_options(), context);
        const Plan by_cod = plan_cod(size, cod_options(), context, Streaming::barred);
        Plan plan = plan_factor(size, factor_options(), context);
        const bool cod_fits =
            by_cod.bytes <= plan.bytes || by_cod.bytes + size.held_bytes() <= static_cast<double>(context.memory_bytes);
        if (size.method == "factor" || !cod_fits) return plan;
        return {by_cod.path + ", and the factor method", std::max(by_cod.bytes, plan.bytes), by_cod.power,
                by_cod.fewest_piloted, plan.seeks_modules};
    }

    /// A pilot takes only as many as run at once.
    [[nodiscard]] Index replicates_for(const Input& input, const Context& context) const {
        if (!is_pilot(input)) return replicates_;
        return std::min(replicates_, input.sample.columns().is_shared_out() ? 1 : context.comm.sum(context.threads));
    }

    [[nodiscard]] ClusterOutcome cluster(const Input& input, const Context& context) const {
        const Sample& sample = input.sample;
        if (pecok_method_of(method_)) return run_pecok(sample, context);
        if (method_ == ClusterMethod::factor)
            return factor_outcome(input, factor_clustering(sample, factor_options(), context));
        if (method_ == ClusterMethod::automatic) return run_automatic(input, context);
        const CodResult result = cod(sample, cod_options(), context);
        warn_of_misfit(check_fit_of(sample, cod_options(), result.partition, context), context);
        return cod_outcome(sample, result, context);
    }

    [[nodiscard]] ClusterOutcome run_automatic(const Input& input, const Context& context) const {
        AutomaticResult chosen = automatic_clustering(input.sample, {cod_options(), factor_options()}, context);
        const auto* by_cod = std::get_if<CodResult>(&chosen.result);
        if (by_cod != nullptr && cod_.options.threshold) {
            warn_of_misfit(check_fit_of(input.sample, cod_options(), by_cod->partition, context), context);
        }
        ClusterOutcome outcome = by_cod != nullptr
                                     ? cod_outcome(input.sample, *by_cod, context)
                                     : factor_outcome(input, std::get<FactorResult>(std::move(chosen.result)));
        if (by_cod != nullptr) {
            outcome.findings.fits.halves = std::move(chosen.halves);
            if (chosen.level > 0) describe_levels(input, chosen.levels, chosen.level, outcome.findings);
        }
        outcome.findings.headline += " " + chosen.reason;
        outcome.findings.summary.set("method_reason", chosen.reason);
        return outcome;
    }

    [[nodiscard]] ClusterOutcome factor_outcome(const Input& input, FactorResult result) const {
        FactorOptions fixed = factor_options();
        fixed.clusters = result.partition.cluster_count();
        fixed.level.reset();
        fixed.level_kind.reset();
        Findings findings = factor_findings(input, result);
        if (!clusters_) describe_levels(input, result.levels, result.level, findings);
        const bool modules = result.level > 0 && result.levels[result.level - 1].modules;
        return {.method = ClusterMethod::factor,
                .measure = modules ? module_measure(fixed) : factor_measure(input.sample, fixed),
                .partition = std::move(result.partition),
                .profiles = std::move(result.profiles),
                .findings = std::move(findings),
                .refit = [fixed, modules](const Sample& resample, const Context& own) {
                    return modules ? modules_of(resample, fixed, own).partition
                                   : factor_clustering(resample, fixed, own, Depth::steadiest_count).partition;
                }};
    }

    [[nodiscard]] ClusterOutcome cod_outcome(const Sample& sample, const CodResult& result,
                                             const Context& context) const {
        const CodOptions options = cod_options();
        Findings findings{.headline = found_in_words(result.partition) + "."};
        cod_.describe(result, options, sample, findings);
        CodOptions fixed = options;
        fixed.rule = result.rule;
        fixed.holdout_rows.reset();
        if (result.tree && !options.threshold) {
            // Clusters of unrelated variables, which `auto` dissolves, form again in a resample.
            fixed.clusters =
                std::max(result.partition.cluster_count(), result.tree->cut_at(result.threshold).cluster_count());
        } else if (!options.clusters) {
            // A resample carries its own sampling error on top of the data's.
            fixed.threshold = std::numbers::sqrt2 * result.threshold;
        }
        return {.method = method_ == ClusterMethod::cord ? ClusterMethod::cord : ClusterMethod::cod,
                .measure = options.measure,
                .partition = result.partition,
                .profiles = unsigned_profiles(sample, options.measure, result.partition, context),
                .findings = std::move(findings),
                .refit = [fixed](const Sample& resample, const Context& own) {
                    return cod(resample, fixed, own).partition;
                }};
    }

    [[nodiscard]] ClusterOutcome run_pecok(const Sample& sample, const Context& context) const {
        const PecokOptions options = pecok_options();
        const PecokResult result = pecok(sample, options, context);
        if (method_ == ClusterMethod::pecok || method_ == ClusterMethod::csc) {
            warn_of_misfit(check_fit_of(sample, options.measure, options.standardise, result.partition, context),
                           context);
        }
        PecokOptions fixed = options;
        fixed.clusters = result.partition.cluster_count();
        fixed.rule = PecokOptions().rule;
        fixed.trace_penalty.reset();
        fixed.holdout_rows.reset();
        fixed.eigensolver = Eigensolver::lapack;
        return {.method = method_,
                .measure = options.measure,
                .partition = result.partition,
                .profiles = unsigned_profiles(sample, options.measure, result.partition, context),
                .findings = pecok_findings(result, options),
                .refit = [fixed](const Sample& resample, const Context& own) {
                    return pecok(resample, fixed, own).partition;
                }};
    }

    ClusterMethod method_ = ClusterMethod::automatic;
    std::optional<Index> clusters_;
    std::optional<Measure> measure_;
    Index replicates_ = 0;
    std::optional<Index> splits_;
    std::optional<SplitScheme> split_scheme_;
    std::optional<Index> holdout_rows_;
    std::string partition_file_;
    bool with_covariance_ = false;
    FactorOptions factor_;
    LevelChoice level_;
    CodSettings cod_;
    PecokOptions pecok_;
};

}  // namespace

std::unique_ptr<Analysis> make_cluster_analysis() { return std::make_unique<ClusterAnalysis>(); }

}  // namespace covey
