#include "analysis/apply/apply.hpp"

#include "analysis/apply/new_scores.hpp"
#include "analysis/apply/score_model.hpp"
#include "analysis/output_folder.hpp"
#include "analysis/sample_check/new_sample_check.hpp"
#include "analysis/verdict_findings.hpp"
#include "core/cells.hpp"
#include "core/fields.hpp"
#include "core/picked.hpp"
#include "core/text.hpp"
#include "methods/inference/distributions.hpp"
#include "methods/preservation/preservation.hpp"
#include "report/origin.hpp"
#include "result/entries.hpp"

#include <fmt/format.h>

namespace covey {
namespace {

/// Fewer samples have hardly any correlations to compare.
constexpr Index fewest_preservation_samples = 5;

/// A cluster that beats chance by less than this share of its old lead is only a remnant of itself.
constexpr double least_retained_share = 0.5;

/// Enough that one sound cluster among a hundred is still a discovery.
constexpr Index default_permutations = 2000;

/// The variables that vary in the new data, on their own scale.
struct OwnScale {
    OwnScale(const StoredClusters& stored, const NewSamples& samples, int threads) {
        const Vector lengths = squared_lengths_of(samples.own.columns(), threads);
        std::vector<Index> varying = indices(lengths.size());
        std::erase_if(varying, [&](Index column) { return lengths[column] == 0; });
        values = on_own_scale(stored, samples.own.with_variables(varying), threads);
        places = places_among(picked(samples.present, varying), std::ssize(stored.variable_names()));
    }

    Columns values;
    /// The column of each of the result's variables, or -1.
    std::vector<Index> places;
};

/// Empty if the result does not tell.
std::vector<double> original_cohesions(const StoredClusters& stored) {
    std::vector<double> cohesions = numbers_entry(stored.entries(), "model/cohesion");
    if (std::ssize(cohesions) == stored.count()) return cohesions;
    cohesions.clear();
    for (Index k = 0; k < stored.count() && stored.entries().contains("strengths"); ++k) {
        const Vector strengths = stored.strengths(k);
        cohesions.push_back(cohesion_of(
            covariances_with_others(strengths).sum() + static_cast<double>(strengths.size()), strengths.size()));
    }
    return cohesions;
}

std::string verdict_on(const Preservation& test, double fdr, double original) {
    if (std::isnan(test.cohesion)) return "too few members";
    if (std::isnan(test.z)) return "nothing to compare with";
    if (fdr > discovery_level) return "fails";
    return test.cohesion - test.chance < least_retained_share * (original - test.chance) ? "weakened" : "holds";
}

/// A sentence, after a space, if only some of the clusters were supported.
std::string fate_of_supported(const StoredClusters& stored, const std::vector<std::string>& verdicts) {
    Index supported = 0;
    Index lost = 0;
    for (std::size_t k = 0; k < stored.verdicts().size(); ++k) {
        if (stored.verdicts()[k] != supported_verdict) continue;
        ++supported;
        lost += verdicts[k] == "fails" ? 1 : 0;
    }
    if (supported == 0 || supported == stored.count()) return "";
    return fmt::format(" Of the {}, they lose {}.", counted(supported, "supported cluster"), lost);
}

void describe_preservation(const StoredClusters& stored, const std::vector<SignedCluster>& present,
                           const std::vector<Preservation>& tests, Findings& findings) {
    const auto column = [&](double Preservation::*field) { return column_of(tests, field); };
    const std::vector<double> rates = false_discovery_rates(column(&Preservation::p_value));
    const std::vector<double> originals = original_cohesions(stored);
    std::vector<Index> numbers;
    std::vector<Index> sizes;
    std::vector<Index> present_sizes;
    std::vector<std::string> verdicts;
    for (Index k = 0; k < stored.count(); ++k) {
        numbers.push_back(k + 1);
        sizes.push_back(stored.clusters()[k].size());
        present_sizes.push_back(present[k].size());
        verdicts.push_back(verdict_on(tests[k], rates[k], originals.empty() ? missing_value : originals[k]));
    }
    const Index holding = std::ranges::count(verdicts, "holds");
    const Index weakened = std::ranges::count(verdicts, "weakened");
    const Index failing = std::ranges::count(verdicts, "fails");
    const Index untested = stored.count() - holding - weakened - failing;
    findings.headline = fmt::format("Of {}, the new data preserve {}, weaken {} and lose {}{}.{} {}",
                                    counted(stored.count(), "cluster"), holding, weakened, failing,
                                    untested > 0 ? fmt::format("; {} cannot be tested", untested) : "",
                                    fate_of_supported(stored, verdicts), findings.headline);
    findings.summary.set("preserved", holding);
    Record table;
    table.set("cluster", numbers).set("z", column(&Preservation::z)).set("p_value", column(&Preservation::p_value));
    table.set("fdr", rates).set("verdict", verdicts).set("size", sizes).set("present", present_sizes);
    table.set("cohesion", column(&Preservation::cohesion)).set("chance", column(&Preservation::chance));
    if (!originals.empty()) table.set("original_cohesion", originals);
    findings.tables.push_back({"preservation", std::move(table)});
    stored.carry_verdicts(findings);
}

/// The clusters again, so that this result can be related in its turn.
Record cluster_entries(const StoredClusters& stored) {
    Record arrays = entries_among(stored.entries(), "variable_names labels loadings verdicts");
    arrays.add("", origin_entries(stored.entries()));
    if (arrays.contains("loadings")) return arrays;
    std::vector<Index> signs(stored.variable_names().size(), 1);
    for (const SignedCluster& cluster : stored.clusters()) {
        for (Index i = 0; i < cluster.size(); ++i) signs[cluster.members[i]] = static_cast<Index>(cluster.signs[i]);
    }
    return arrays.set("signs", std::move(signs));
}

class ApplyCommand : public Command {
public:
    void declare(OptionSet& options) override {
        options.section("Method");
        options.add("result", result_, "the folder of a result of cluster, overlap or graph").shown_as("RESULT");
        level_.declare(options, "to apply");
        options.add("permutations", permutations_, "random sets for each cluster, at least; 0 gives only the scores")
            .at_least(0)
            .at_most(1e7);
        options.add("by-itself", by_itself_,
                    "take means, scales and the effects of covariates from the new data, as suits another platform");
        input_.declare(options);
        folder_options_.declare(options);
    }

    [[nodiscard]] std::string description() const override {
        return "The new data are prepared as the clustered data were, unless an option says otherwise.";
    }

    Outcome run(Invocation& invocation) override {
        const StoredClusters stored(result_, level_, folder_options_.output, invocation);
        if (invocation.data.empty()) invocation.require(input_.data, "a file of new data");
        if (text_entry(stored.entries(), "provenance/subcommand") == "apply")
            throw InputError(fmt::format("{} is itself a result of 'covey apply'; give the one that found the clusters",
                                         stored.name()));
        if (permutations_ > 0 && permutations_ < static_cast<Index>(1 / discovery_level))
            throw InputError(fmt::format("--permutations needs {} at least for any cluster to hold, or 0 for none",
                                         1 / discovery_level));
        Run run(folder_options_, invocation);
        OutputFolder folder(folder_options_, invocation, run);
        inherit_input_options(stored, invocation.options, run.context);
        return folder.publish(find(stored, std::move(invocation.data), run.context));
    }

private:
    [[nodiscard]] Findings find(const StoredClusters& stored, std::vector<Dataset> data, const Context& context) const {
        const bool has_model = stored.entries().contains("model/variables");
        if (!has_model && !by_itself_) {
            context.warn(
                "The result lacks the means and scales of its data, as those of release 1.0.0, of a covariance and of "
                "streamed data do. The new data are centred and scaled by themselves, so the scores show no shift from "
                "the old samples.");
        }
        const bool own_scale = by_itself_ || !has_model;
        const bool prepared_alone = own_scale || stored.entries().contains("summary/input/data_sets");
        NewSamples samples = load_new_samples(stored, std::move(data), input_, prepared_alone, context);
        Matrix scores = score_new_samples(stored, input_, samples, own_scale, context);
        const Index n = samples.own.row_count();
        Findings findings{.headline = fmt::format("Scored {}.", counted(n, "new sample")),
                          .arrays = cluster_entries(stored)};
        findings.summary.set("n", n).add("", stored.summary()).set("by_itself", prepared_alone);
        findings.summary.set("absent_variables", std::ssize(stored.variable_names()) - std::ssize(samples.present));
        findings.summary.add("input", samples.input.description);
        findings.arrays.add("samples", sample_entries(samples.input));

        if (const Index empty = scores.row(0).array().isNaN().count(); empty > 0)
            context.warn(fmt::format("The new data have no member of {}, whose scores are left empty.",
                                     counted(empty, "cluster")));
        findings.tables.push_back({"scores", samples.input.scores_table(std::move(scores))});
        if (n < fewest_preservation_samples) {
            context.note(
                fmt::format("Preservation is not tested in fewer than {} samples.", fewest_preservation_samples));
            return findings;
        }
        if (permutations_ != 0 && input_.reading.guesses(Guess::samples)) {
            warn_of_old_samples(stored, findings.tables.back().columns, context);
            warn_of_old_units(stored, samples.input, context);
        }
        const OwnScale own(stored, samples, context.threads);
        if (!stored.entries().contains("precision"))
            findings.arrays.add(
                "latent",
                latent_entries(own.values, renumbered(pure_members(stored.entries(), stored.clusters()), own.places),
                               context));
        if (permutations_ == 0) return findings;
        const std::vector<SignedCluster> present = renumbered(stored.clusters(), own.places);
        findings.summary.set("permutations", permutations_);
        describe_preservation(stored, present, test_preservation(own.values, present, permutations_, context),
                              findings);
        return findings;
    }

    std::string result_;
    LevelChoice level_;
    Index permutations_ = default_permutations;
    bool by_itself_ = false;
    InputOptions input_;
    FolderOptions folder_options_;
};

}  // namespace

std::unique_ptr<Command> make_apply_command() { return std::make_unique<ApplyCommand>(); }

}  // namespace covey
