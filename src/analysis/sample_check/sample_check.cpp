#include "analysis/sample_check/sample_check.hpp"

#include "analysis/sample_check/fact_table.hpp"
#include "analysis/stored_clusters.hpp"
#include "association/associate.hpp"
#include "core/text.hpp"
#include "io/read/exports.hpp"
#include "methods/inference/units.hpp"
#include "prepare/sample_facts.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

namespace covey {
namespace {

/// Annotations that are the object of a study, or that were derived from the very values.
constexpr std::string_view studied_names =
    "*cluster* louvain* leiden* *cell_type* *celltype* *label* *subtype* *annotation* *tissue* *treatment* *condition* "
    "*disease* *diagnosis* *genotype* *phase *score class species stim*";

/// "It explains 80% of the score of cluster 3, and alone ties 40% of the clustered variables to their clusters."
std::string effect_in_words(const FactColumn& fact) {
    Index cluster = 0;
    const double most = fact.explained.maxCoeff(&cluster);
    return fmt::format(
        "That explains {:.0f}% of the score of cluster {}, and is all that ties {:.0f}% of the members to their "
        "clusters",
        100 * most, cluster + 1, 100 * fact.mean_tied);
}

/// Whether groups of samples shape the partition: by holding variables in clusters, or by parting them.
bool shapes_clusters(const FactColumn& fact) {
    return fact.groups > 0 ? fact.mean_tied >= 0.05 || fact.mean_explained >= 0.25 : fact.mean_tied >= 0.25;
}

/// Whether it comes from the values, and is no annotation.
bool is_measured(const FactColumn& fact) {
    return std::ranges::count(removable_facts, fact.name) + std::ranges::count(excludable_facts, fact.name) > 0;
}

/// Puts the table into words. Each warning says what was seen, and gives the option that removes it.
class SampleReporter {
public:
    SampleReporter(const Input& input, const FactTable& table, const Record& summary, const ReadOptions& reading,
                   const PreparationOptions& steps, const Context& context)
        : input_(input),
          facts_(*input.sample_facts),
          table_(table),
          reading_(reading),
          steps_(steps),
          context_(context),
          samples_(static_cast<double>(input.sample.sample_count())) {
        const auto* effective = summary.find<double>("effective_samples");
        effective_samples_ = effective != nullptr ? *effective : samples_;
    }

    void report() const {
        report_series();
        if (!reading_.guesses(Guess::samples)) return;
        report_unit();
        if (facts_.need_transform) return;
        report_annotations();
        report_stretches();
        report_copies();
        report_padding();
        facts_.kind == ValueKind::ratings ? report_response_style() : report_level();
    }

private:
    void warn(const std::string& finding) const {
        context_.warn(finding + ", or --no-guess samples to go on without this warning.");
    }

    [[nodiscard]] std::string option_with(std::string_view option, std::vector<std::string> given,
                                          std::string_view name) const {
        if (std::ranges::count(given, name) == 0) given.emplace_back(name);
        return fmt::format("--{} {}", option, shell_quoted(fmt::format("{}", fmt::join(given, ","))));
    }
    [[nodiscard]] std::string regressing(std::string_view name) const {
        return option_with("regress-out", steps_.regress_out, name);
    }
    [[nodiscard]] std::string excluding(std::string_view name) const {
        return option_with("exclude-samples", steps_.exclude_samples, name);
    }

    [[nodiscard]] bool has_unit() const {
        const auto* unit = input_.description.find<std::string>("unit");
        return unit != nullptr && !unit->empty();
    }

    [[nodiscard]] std::string name_of_sample(Index row) const {
        return input_.sample_names.empty() ? std::to_string(row + 1) : input_.sample_names[row];
    }

    [[nodiscard]] bool was_taken_for_series() const {
        return effective_samples_ < 0.9 * samples_ - static_cast<double>(input_.data_sets.size()) && !has_unit();
    }

    void report_series() const {
        if (!was_taken_for_series()) return;
        const std::string finding = fmt::format(
            "Neighbouring samples are alike, so the {} were taken for a time series, worth {:.0f} independent ones",
            samples_, effective_samples_);
        const bool is_doubtful = facts_.are_sorted && reading_.guesses(Guess::samples) && !facts_.need_transform &&
                                 std::ranges::count(steps_.regress_out, stretch_fact) == 0;
        if (!is_doubtful) return context_.note(finding + "; --split-scheme random takes them as independent.");
        context_.warn(finding +
                      ". But they are alike mainly within a few stretches of the file. If it is merely sorted, as by "
                      "class, give --split-scheme random.");
    }

    void report_unit() const {
        const std::optional<LikelyUnit> unit = has_unit() ? std::nullopt : likely_unit(input_.annotations);
        if (!unit || std::ranges::count(steps_.regress_out, unit->column) > 0) return;
        warn(
            fmt::format("{} looks like the donor or subject of the samples, with {}, but they are taken as "
                        "independent, which makes "
                        "clusters look more stable than they are. Give --unit {}",
                        excerpt(unit->column), counted(unit->count, "value"), shell_quoted(unit->column)));
    }

    void report_annotations() const {
        std::vector<const FactColumn*> suspects;
        std::vector<std::string> studied;
        for (const FactColumn& fact : table_.columns) {
            if (is_measured(fact) || !shapes_clusters(fact)) continue;
            const bool is_removed = std::ranges::count(steps_.regress_out, fact.name) > 0;
            if (is_removed && fact.is_numbered) {
                warn(fmt::format(
                    "{} was regressed out as one slope, but its {} numbers still differ as groups. {}. Give {}",
                    excerpt(fact.name), fact.groups, effect_in_words(fact),
                    option_with("categorical", steps_.categorical, fact.name)));
            } else if (PlainName(fact.name).is_among(studied_names)) {
                studied.push_back(fact.name);
            } else if (!is_removed) {
                suspects.push_back(&fact);
            }
        }
        if (!studied.empty())
            context_.note(
                fmt::format("The clusters follow {}; sample_check.csv says how closely.", first_few(studied)));
        if (suspects.empty()) return;
        std::ranges::stable_sort(suspects, std::greater(), &FactColumn::mean_explained);
        const FactColumn& first = *suspects.front();
        std::vector<std::string> others;
        for (const FactColumn* fact : std::span(suspects).subspan(1)) others.push_back(fact->name);
        warn(
            fmt::format("The clusters follow the samples' {}{}. {}. It may be what you study. If it is a batch or the "
                        "like, give {}{}",
                        excerpt(first.name), others.empty() ? "" : fmt::format(" (and {})", first_few(others, 3)),
                        effect_in_words(first), regressing(first.name),
                        first.is_numbered ? " " + option_with("categorical", steps_.categorical, first.name) : ""));
    }

    void report_stretches() const {
        const FactColumn* fact = table_.find(stretch_fact);
        if (fact == nullptr) return;
        // A compendium of experiments has jumps too, but much other order besides.
        const bool makes_a_cluster = facts_.are_sorted && fact->explained.maxCoeff() >= 0.4;
        if (!makes_a_cluster && fact->mean_explained < 0.2 && fact->mean_tied < 0.05) return;
        // Samples in the order of an annotation say nothing new.
        const auto says_as_much = [&](const FactColumn& other) {
            return other.groups > 0 && !is_measured(other) && other.mean_explained >= 0.8 * fact->mean_explained;
        };
        if (std::ranges::any_of(table_.columns, says_as_much)) return;
        const Vector& stretches = *facts_.find(stretch_fact);
        std::vector<std::string> starts;
        for (Index row = 1; row < stretches.size(); ++row) {
            if (stretches[row] != stretches[row - 1]) starts.push_back(name_of_sample(row));
        }
        warn(
            fmt::format("Many variables jump at sample {}, as if runs had been joined or classes sorted. {}. To remove "
                        "the jumps give {}",
                        first_few(starts, 4), effect_in_words(*fact), regressing(stretch_fact)));
    }

    void report_copies() const {
        const Vector* originals = facts_.find(copies_fact);
        if (originals == nullptr || has_unit()) return;
        const auto distinct = static_cast<double>(std::set(originals->begin(), originals->end()).size());
        // Copies that are neighbours may have been allowed for, as a time series.
        if (distinct > 0.85 * effective_samples_) return;
        warn(fmt::format(
            "Of the {} samples, {} are near copies of earlier ones, as replicates are. They count as new evidence, so "
            "chance correlations pass for clusters. To keep the first of each give {}",
            samples_, samples_ - distinct, excluding(copies_fact)));
    }

    void report_padding() const {
        const std::vector<std::string>& names = facts_.padded_variables;
        const FactColumn* fact = table_.find(padded_fact);
        if (names.size() < 2 || fact == nullptr) return;
        if (fact->tied.maxCoeff() < 0.5 &&
            10 * std::ssize(names) < std::min(most_measured_variables, input_.sample.variable_count()))
            return;
        warn(fmt::format(
            "Some variables stay unchanged over a long stretch, as prices do that were padded before a "
            "listing: {}. They may cluster by that stretch. Leave them out with --exclude, or those {} samples with {}",
            first_few(names, 3), facts_.find(padded_fact)->sum(), excluding(padded_fact)));
    }

    void report_response_style() const {
        if (table_.mirrored.empty()) return;
        const std::string finding =
            fmt::format("Clusters {} and {} look like the plain and the reversed items of one trait, kept apart by",
                        table_.mirrored.front().first + 1, table_.mirrored.front().second + 1);
        const Vector& flat = *facts_.find(flat_fact);
        const Eigen::ArrayXd squares = (facts_.find(mean_fact)->array() - facts_.find(mean_fact)->mean()).square();
        if ((flat.array() * squares).sum() > squares.sum() / 2)
            return warn(fmt::format("{} {} who give the same answer throughout. Give {}", finding,
                                    counted(std::llround(flat.sum()), "respondent"), excluding(flat_fact)));
        warn(fmt::format(
            "{} how readily each respondent agrees with anything (acquiescence). To centre each respondent give {}",
            finding, regressing(mean_fact)));
    }

    /// The facts of a sample's level are much alike, so only the first that matters is named.
    void report_level() const {
        struct Cause {
            std::string_view fact;
            bool applies;
            double least_tied;
            std::string_view finding;
            std::string remedy;
        };
        // Those who keep their counts or shares have answered this already.
        const bool has_level =
            facts_.share_a_level && reading_.guesses(Guess::counts) && reading_.guesses(Guess::shares);
        const std::array<Cause, 4> causes{
            {{depth_fact, has_level && facts_.kind == ValueKind::amounts, 0.1,
              "Nearly all amounts rise and fall together, as they do with the samples' depth, or as shares of a whole "
              "do",
              "--log-ratio (--counts if they are counts)"},
             {mean_fact, has_level && facts_.kind == ValueKind::levels, 0.1,
              "Nearly all variables follow the samples' mean, as logs do that were not normalised for depth",
              regressing(mean_fact)},
             {missing_fact, true, 0.1, "The clusters follow how many cells each sample misses",
              regressing(missing_fact)},
             {zeros_fact, true, steps_.log_ratio ? 0.1 : 0.25,
              "The clusters follow how many of each sample's cells are 0, which often reflects its depth",
              regressing(zeros_fact) + (steps_.log_ratio ? " (better, --counts on the counts)" : "")}}};
        for (const Cause& cause : causes) {
            const FactColumn* fact = table_.find(cause.fact);
            if (!cause.applies || fact == nullptr || fact->mean_tied < cause.least_tied) continue;
            return warn(
                fmt::format("{}. {}. To remove it give {}", cause.finding, effect_in_words(*fact), cause.remedy));
        }
    }

    const Input& input_;
    const SampleFacts& facts_;
    const FactTable& table_;
    const ReadOptions& reading_;
    const PreparationOptions& steps_;
    const Context& context_;
    double samples_;
    double effective_samples_ = 0;
};

/// Null where the analysis gave none.
const Matrix* scores_among(const Findings& findings) {
    const auto table = std::ranges::find(findings.tables, "scores", &Table::name);
    return table == findings.tables.end() ? nullptr : table->columns.find<Matrix>("cluster");
}

}  // namespace

void check_samples(Findings& findings, const Input& input, const ReadOptions& reading, const PreparationOptions& steps,
                   const Context& context) {
    const Sample& sample = input.sample;
    if (!input.sample_facts || !findings.arrays.contains("labels") || !sample.has_observations()) return;
    const Stage stage(context, "sample check");
    const Matrix* scores = scores_among(findings);
    const bool has_scores = scores != nullptr && scores->cols() > 0;
    const Columns standardised = has_scores ? gram_columns(sample, gram_measure(measure_in(findings.summary)),
                                                           Scale::correlation, context.threads)
                                            : Columns();
    const FactTable table =
        has_scores ? tabulate_facts(input, standardised, clusters_in(findings.arrays), *scores, context.comm)
                   : FactTable();
    Record rows;
    context.comm.on_coordinator([&] {
        SampleReporter(input, table, findings.summary, reading, steps, context).report();
        if (!table.columns.empty()) rows = table.rows();
    });
    context.comm.broadcast(rows);
    if (!rows.entries().empty()) findings.tables.push_back({"sample_check", std::move(rows)});
}

}  // namespace covey
