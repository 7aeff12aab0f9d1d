#include "analysis/overlap.hpp"

#include "association/association.hpp"
#include "core/labels.hpp"
#include "core/text.hpp"
#include "methods/love/fuzzy_kmeans.hpp"
#include "methods/love/loadings.hpp"
#include "methods/love/love.hpp"
#include "methods/love/standardised.hpp"
#include "methods/modules/overlapping.hpp"
#include "scoring/loadings.hpp"
#include "scoring/partitions.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

namespace covey {
namespace {

enum class OverlapMethod { automatic, love, modules, fuzzy };

constexpr std::array<Named<OverlapMethod>, 4> overlap_method_names{{{"auto", OverlapMethod::automatic},
                                                                    {"love", OverlapMethod::love},
                                                                    {"modules", OverlapMethod::modules},
                                                                    {"fuzzy", OverlapMethod::fuzzy}}};

/// The few members that best say what a cluster is: pure ones first, then by the size of their loading.
std::string leading_members(const Vector& loadings, const std::vector<std::string>& names,
                            const std::vector<Index>& pure) {
    constexpr Index most_names = 5;
    std::vector<Index> members = indices(loadings.size());
    std::erase_if(members, [&](Index variable) { return loadings[variable] == 0; });
    std::ranges::stable_sort(members, std::greater(),
                             [&](Index variable) { return std::pair(pure[variable], std::abs(loadings[variable])); });
    std::string text;
    for (Index place = 0; place < std::min(most_names, std::ssize(members)); ++place) {
        text += (place == 0 ? "" : "; ") + names[members[place]];
    }
    return text;
}

/// The columns of groups.csv: each overlapping cluster with its signed halves.
Record groups_table(const Matrix& loadings, const std::vector<std::string>& names, const std::vector<Index>& pure) {
    std::vector<Index> numbers(loadings.cols());
    std::vector<Index> sizes(loadings.cols());
    std::vector<Index> pure_counts(loadings.cols());
    std::vector<Index> positives(loadings.cols());
    std::vector<Index> negatives(loadings.cols());
    std::vector<std::string> leading;
    for (Index cluster = 0; cluster < loadings.cols(); ++cluster) {
        numbers[cluster] = cluster + 1;
        leading.push_back(leading_members(loadings.col(cluster), names, pure));
        for (Index variable = 0; variable < loadings.rows(); ++variable) {
            if (loadings(variable, cluster) == 0) continue;
            ++sizes[cluster];
            pure_counts[cluster] += pure[variable];
            ++(loadings(variable, cluster) > 0 ? positives : negatives)[cluster];
        }
    }
    Record table;
    table.set("cluster", numbers).set("size", sizes).set("pure", pure_counts);
    table.set("positive", positives).set("negative", negatives).set("leading", leading);
    return table;
}

/// What all methods report. `pure` holds 0 or 1 for each variable.
Findings overlap_findings(OverlapMethod method, const Input& input, const Matrix& loadings, const Partition& strongest,
                          const std::vector<Index>& pure) {
    const Index p = loadings.rows();
    std::vector<double> strongest_loadings(p);
    std::vector<Index> memberships(p);
    std::vector<std::string> reasons(p);
    for (Index variable = 0; variable < p; ++variable) {
        memberships[variable] = (loadings.row(variable).array() != 0).count();
        if (strongest[variable] == Partition::unassigned) {
            reasons[variable] = "noise: loads on no cluster";
        } else {
            strongest_loadings[variable] = loadings(variable, strongest[variable]);
        }
    }
    const Index noise = std::ranges::count(memberships, 0);
    const Index single = std::ranges::count(memberships, 1);
    Findings findings;
    findings.headline = loadings.cols() == 0
                            ? fmt::format("Found no structure among {}.", counted(p, "variable"))
                            : fmt::format("Found {} among {}: {} in one cluster, {} in several and {} in none.",
                                          counted(loadings.cols(), "cluster"), counted(p, "variable"), single,
                                          p - single - noise, noise);
    findings.summary.set("method", name_of(overlap_method_names, method)).set("k", loadings.cols());
    findings.summary.set("pure_variables", Index{std::ranges::count(pure, 1)});
    findings.summary.set("overlapping_variables", p - single - noise).set("noise_variables", noise);
    findings.arrays.set("labels", to_file_labels(strongest)).set_matrix("loadings", loadings).set("pure", pure);
    Record columns;
    columns.set("loading", strongest_loadings).set("pure", pure).set("memberships", memberships).set("reason", reasons);
    findings.tables.push_back({"clusters", input.clusters_table(strongest, columns)});
    if (!input.lists_variables) return findings;
    findings.tables.push_back({"loadings", loadings_table(loadings, input.kept_names(), pure, false)});
    findings.tables.push_back({"groups", groups_table(loadings, input.kept_names(), pure)});
    return findings;
}

void add_tolerance_curve(Findings& findings, PureRule rule, const ToleranceCurve& curve) {
    if (curve.tolerances.empty()) return;
    const std::string_view name = name_of(pure_rule_names, rule);
    Record arrays;
    arrays.set("delta", curve.tolerances).set("loss", curve.losses).set("clusters", curve.cluster_counts);
    findings.arrays.add(fmt::format("tuning/{}", name), std::move(arrays));
    findings.summary.set(fmt::format("held_out_error/{}", name), curve.correlation_error);
}

Findings love_findings(const Input& input, const LoveResult& result) {
    std::vector<Index> pure(result.loadings.rows());
    for (const Index variable : result.pure_variables) pure[variable] = 1;
    Findings findings = overlap_findings(OverlapMethod::love, input, result.loadings, result.strongest, pure);
    if (result.loadings.cols() > 0) {
        findings.headline += result.pure == PureRule::equal
                                 ? " Used LOVE, with pure variables of equal loadings."
                                 : " Used LOVE, with pure variables of any loadings (parallel rows).";
    }
    findings.summary.set("pure", name_of(pure_rule_names, result.pure))
        .set("mixed", name_of(mixed_rule_names, result.mixed));
    findings.summary.set("delta", result.tolerance).set("lambda", result.inverse_tolerance).set("mu", result.threshold);
    add_tolerance_curve(findings, PureRule::equal, result.equal_curve);
    add_tolerance_curve(findings, PureRule::parallel, result.parallel_curve);
    findings.arrays.set_matrix("latent_covariance", result.latent_covariance);
    findings.arrays.set_matrix("latent_precision", result.latent_precision);
    findings.arrays.set_vector("noise_variances", result.noise_variances);
    if (result.scores.size() > 0) {
        findings.arrays.set_matrix("scores", result.scores);
        findings.tables.push_back({"scores", input.scores_table(result.scores)});
    }
    return findings;
}

Findings fuzzy_findings(const Input& input, const FuzzyResult& result) {
    const std::vector<Index> none_pure(result.loadings.rows());
    Findings findings = overlap_findings(OverlapMethod::fuzzy, input, result.loadings, result.strongest, none_pure);
    findings.headline += " Used fuzzy k-means.";
    findings.summary.set("converged", result.converged);
    findings.arrays.set_matrix("memberships", result.memberships);
    return findings;
}

Findings module_findings(const Input& input, const OverlappingModules& result) {
    std::vector<Index> pure(result.loadings.rows());
    for (Index a = 0; a < std::ssize(pure); ++a) pure[a] = (result.loadings.row(a).array() != 0).count() == 1 ? 1 : 0;
    Findings findings = overlap_findings(OverlapMethod::modules, input, result.loadings, result.own, pure);
    if (result.loadings.cols() == 0) return findings;
    findings.headline += fmt::format(" They are modules of close variables, with stability {:.2f}.", result.stability);
    findings.summary.set("stability", result.stability);
    findings.fits.halves = result.halves;
    if (input.sample.has_observations()) {
        findings.arrays.set_matrix("scores", result.scores);
        findings.tables.push_back({"scores", input.scores_table(result.scores)});
    }
    return findings;
}

/// Hundreds of members, and a large share of all variables, make no list that anyone can read.
void warn_of_huge_clusters(const Matrix& loadings, const Context& context) {
    constexpr double readable_size = 300;
    constexpr double readable_share = 0.2;
    if (loadings.cols() == 0) return;
    const auto memberships = static_cast<double>((loadings.array() != 0).count());
    const double size = memberships / static_cast<double>(loadings.cols());
    const auto p = static_cast<double>(loadings.rows());
    if (size < std::max(readable_size, readable_share * p) || memberships < 2 * p) return;
    context.warn(
        fmt::format("The average cluster holds {:.0f} of the {:.0f} variables, so these are broad programs; "
                    "`method=modules` looks for small groups.",
                    size, p));
}

class OverlapAnalysis : public Analysis {
public:
    void declare(OptionSet& options) override {
        options.add_choice(
            "method", method_, overlap_method_names,
            "auto uses love, or modules where the data have finer structure; fuzzy k-means is a baseline");
        options.add("clusters", love_.max_clusters, "keep at most this many clusters; fuzzy k-means needs it")
            .letter('k')
            .shown_as("K")
            .at_least(1)
            .known_as("max_clusters")
            .for_methods({"love", "fuzzy"});
        options
            .add_choice("association", love_.measure, measure_names,
                        "how association is measured; ranks withstand outliers, and kendall is not available")
            .known_as("measure");
        options.section("LOVE", {"love"});
        options.add_choice(
            "pure", love_.pure, pure_rule_names,
            "whether pure variables have equal loadings, or any loadings and so parallel rows of correlations");
        options.add_choice("mixed", love_.mixed, mixed_rule_names,
                           "the estimate of the other loadings; auto is stepwise, or refit once lambda or mu is set");
        options
            .add("delta", love_.tolerance, "tolerance in the search for pure variables (default: chosen by hold-out)")
            .shown_as("D")
            .at_least(0)
            .known_as("tolerance");
        options.add("lambda", love_.inverse_tolerance, "tolerance of the linear programs (default: delta)")
            .shown_as("L")
            .at_least(0)
            .known_as("inverse_tolerance");
        options.add("tune-lambda", love_.tune_inverse, "choose lambda by held-out likelihood").known_as("tune_inverse");
        options
            .add("mu", love_.threshold,
                 "threshold for loadings (default: delta times the norm of the latent precision)")
            .shown_as("M")
            .at_least(0)
            .known_as("threshold");
        options.add("splits", love_.splits, "number of hold-out splits").at_least(1).at_most(1000);
        options
            .add_choice("split-scheme", love_.split_scheme, split_scheme_names,
                        "how samples are split; blocks suit time series")
            .for_methods({"love", "modules"});
        options.section("Fuzzy k-means", {"fuzzy"});
        options.add("fuzziness", fuzzy_.fuzziness, "the exponent of fuzzy k-means").at_least(1.01).at_most(10);
        options.add("cutoff", fuzzy_.cutoff, "the least membership that counts in fuzzy k-means (default: 1 / K)")
            .at_least(0)
            .at_most(1);
    }

    void check_options() const override {
        check_love_options(love_);
        if (method_ == OverlapMethod::fuzzy && !love_.max_clusters) {
            throw InputError("fuzzy k-means needs the number of clusters; give -k");
        }
    }

    [[nodiscard]] std::vector<std::string> possible_methods() const override {
        if (method_ != OverlapMethod::automatic) return {};
        return {"love", "modules"};
    }

    [[nodiscard]] Holding holding() const override {
        return love_.measure == Measure::polychoric ? Holding::whole : Holding::shares;
    }

    [[nodiscard]] Plan plan(const DataSize& size, const Context& context) const override {
        // The number of clusters is not known yet.
        const auto k = static_cast<double>(love_.max_clusters.value_or(50));
        const auto p = static_cast<double>(size.variables);
        const double loading_bytes = 8 * p * k;
        // Working copies that are larger are views of the data.
        const auto copied = [](double bytes, double most) { return bytes <= most ? bytes : 0; };
        if (method_ == OverlapMethod::fuzzy) {
            return {.path = "fuzzy k-means",
                    .bytes = copied(size.own_bytes(), small_share_bytes) + (4 + 4 * context.threads) * loading_bytes,
                    .power = 1};
        }
        const double splits = love_.tolerance ? 0 : static_cast<double>(love_.splits);
        const double own = size.own_bytes();
        const double copy_bytes =
            own / 4 + (love_.measure == Measure::pearson
                           ? copied(own, most_copied_bytes) + 2 * copied(own / 2, most_copied_bytes)
                           : 2 * own);
        const double list_bytes = 512 * p * (4 + (splits + 2) / size.owners);
        const double half_rows = static_cast<double>(size.rows) / 2;
        const double row_product_bytes = half_rows <= p ? 8 * half_rows * half_rows : 0;
        const double block_bytes =
            8 * static_cast<double>(size.rows * pieces_of(size.rows, size.variables).front().size());
        // Ranks that share the data try each tolerance together.
        const double trial_bytes = 4 * loading_bytes * (size.owners > 1 ? 1 : context.threads);
        return {.path = "matrix-free, by row blocks",
                .bytes = copy_bytes + list_bytes + row_product_bytes + trial_bytes + 4 * block_bytes * context.threads,
                .power = 2,
                .seeks_modules = method() != OverlapMethod::love};
    }

    [[nodiscard]] Findings run(Input& input, const Context& context) const override {
        Findings findings = find_clusters(input, context);
        findings.summary.set("association", name_of(measure_names, love_.measure));
        return findings;
    }

    [[nodiscard]] Record score(const Findings& findings, const Record& truth) const override {
        Record scores = partition_scores(from_file_labels(findings.arrays.get<std::vector<Index>>("labels")),
                                         from_file_labels(truth.get<std::vector<Index>>("labels")));
        if (const auto* loadings = truth.find<Matrix>("loadings")) {
            scores.add("", loading_scores(findings.arrays.get<Matrix>("loadings"), *loadings));
        }
        return scores;
    }

private:
    /// An option that only LOVE has chooses it.
    [[nodiscard]] OverlapMethod method() const {
        const bool for_love = love_.max_clusters || love_.tolerance || love_.inverse_tolerance || love_.threshold ||
                              love_.tune_inverse || love_.pure != PureRule::automatic ||
                              love_.mixed != MixedRule::automatic;
        return method_ == OverlapMethod::automatic && for_love ? OverlapMethod::love : method_;
    }

    [[nodiscard]] Findings find_clusters(const Input& input, const Context& context) const {
        if (method() == OverlapMethod::modules)
            return module_findings(input, overlapping_modules(input.sample, love_, context));
        if (method() == OverlapMethod::fuzzy) {
            FuzzyOptions options = fuzzy_;
            options.clusters = love_.max_clusters.value_or(0);
            options.measure = love_.measure;
            return fuzzy_findings(input, fuzzy_kmeans(input.sample, options, context));
        }
        const auto found = method() == OverlapMethod::love ? love(input.sample, love_, context)
                                                           : love_or_modules(input.sample, love_, context);
        if (const auto* modules = std::get_if<OverlappingModules>(&found)) return module_findings(input, *modules);
        warn_of_huge_clusters(std::get<LoveResult>(found).loadings, context);
        return love_findings(input, std::get<LoveResult>(found));
    }

    OverlapMethod method_ = OverlapMethod::automatic;
    LoveOptions love_;
    FuzzyOptions fuzzy_;
};

}  // namespace

std::unique_ptr<Analysis> make_overlap_analysis() { return std::make_unique<OverlapAnalysis>(); }

}  // namespace covey
