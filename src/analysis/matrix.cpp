#include "analysis/matrix.hpp"

#include "analysis/matrix_findings.hpp"
#include "core/labels.hpp"
#include "core/shape.hpp"
#include "core/text.hpp"
#include "io/read/long_table.hpp"
#include "io/read/source.hpp"
#include "methods/factor/null_model.hpp"
#include "methods/matrix/matrix.hpp"
#include "prepare/raw_columns.hpp"
#include "scoring/partitions.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <cmath>
#include <set>
#include <utility>

namespace covey {
namespace {

constexpr std::array<Named<MatrixTuning>, 2> matrix_tuning_names{
    {{"folds", MatrixTuning::folds}, {"halves", MatrixTuning::halves}}};

/// The names of a mode's levels, if every column is named like ROW_COLUMN; otherwise none.
std::vector<std::string> level_names_in_header(const std::vector<std::string>& header, const std::vector<Index>& shape,
                                               Index mode, char separator) {
    const std::vector<Index> levels = levels_of_entries(shape, mode);
    std::vector<std::string> names;
    for (std::size_t entry = 0; entry < header.size(); ++entry) {
        const std::vector<std::string> parts = split_list(header[entry], separator);
        if (parts.size() != shape.size()) return {};
        const bool is_new = levels[entry] == std::ssize(names);
        if (is_new) names.push_back(parts[mode]);
        if (parts[mode] != names[levels[entry]]) return {};
    }
    return std::set(names.begin(), names.end()).size() == names.size() ? names : std::vector<std::string>();
}

std::vector<std::vector<std::string>> flat_level_names(const std::vector<std::string>& header,
                                                       const std::vector<Index>& shape) {
    std::vector<std::vector<std::string>> names(shape.size());
    for (Index mode = 0; mode < std::ssize(shape); ++mode) {
        for (const char separator : std::string_view(":|_.-/ ")) {
            if (names[mode].empty()) names[mode] = level_names_in_header(header, shape, mode, separator);
        }
        if (names[mode].empty()) names[mode] = numbered_levels(mode, shape[mode]);
    }
    return names;
}

class MatrixAnalysis : public Analysis {
public:
    void declare(OptionSet& options) override {
        options.add("shape", shape_, "the shape of a sample, if each is one row of a table with the last mode fastest")
            .shown_as("P,Q[,R]")
            .at_least(1);
        options
            .add("clusters", options_.clusters,
                 "the number of clusters of each mode, or of all; 0 lets the data choose")
            .letter('k')
            .shown_as("K1,K2[,K3]")
            .at_least(0);
        options
            .add("alpha", options_.thresholds,
                 "the height at which each mode's last tree is cut; 0 lets the data choose")
            .shown_as("A1,A2[,A3]")
            .at_least(0)
            .known_as("thresholds");
        options.add_choice("method", options_.method, matrix_method_names,
                           "what clusters the weighted covariances; auto takes factor where equal loadings do not fit");
        options.add_choice("weights", options_.weights, matrix_weight_names,
                           "how often the other modes' clusters renew a mode's weight");
        options.add_choice("tuning", options_.tuning, matrix_tuning_names,
                           "how the data choose a cut: cross-validation, or the paper's one split");
        options.add("folds", options_.folds, "the parts of the samples that are held out in turn")
            .at_least(2)
            .idle_when([this] { return options_.tuning == MatrixTuning::halves; }, "`tuning=halves` makes one split");
        options.add("no-standardise", unstandardised_, "do not scale each entry to variance 1");
        options.add("plain-averages", plain_averages_, "the paper's weight: average every cluster, and do not rescale");
        options.add("split-samples", options_.split_samples,
                    "weights from one half of the samples, clusters from the other");
        options.add("nested", options_.nested, "cluster by mean first, then by covariance inside those clusters");
        options
            .add("mean-clusters", options_.mean_clusters,
                 "the numbers of clusters by mean (default: chosen from the data)")
            .shown_as("K1,K2")
            .at_least(0);
        options
            .add("mean-penalty", options_.mean_penalty, "the l1 penalty on block means (default: chosen from the data)")
            .at_least(0);
    }

    void check_options() const override { check_matrix_options(options_); }

    [[nodiscard]] bool keeps_grid() const override { return true; }

    [[nodiscard]] Input load(const InputOptions& options, const Context& context) const override {
        InputOptions whole = options;
        whole.stream = Presence::no;
        bool is_long = false;
        context.comm.agree([&] { is_long = shape_.empty() && is_plain_table(options.data); });
        if (!is_long) return load_input(whole, context, true);
        Dataset table = read_long_table(options.data, options.reading, context);
        RawColumns values(std::move(table.values));
        return prepare_input(std::move(values), std::move(table), "long table", whole, context, true);
    }

    [[nodiscard]] Plan plan(const DataSize& size, const Context& /*context*/) const override {
        if (size.shape.empty() && shape_.empty()) {
            // Square samples are the least that so many entries can cost.
            return plan_matrix(size.samples, std::vector<Index>(2, std::llround(std::sqrt(size.variables))), options_);
        }
        const std::vector<Index> shape = sample_shape(size.shape, size.variables);
        return plan_matrix(size.samples, shape, options_);
    }

    /// Keeps the same share of the levels in every mode.
    [[nodiscard]] Input part_of(const Input& input, Index count, const Context& context) const override {
        constexpr Index fewest_levels = 8;
        const std::vector<Index> shape = sample_shape(input.shape, input.sample.variable_count());
        const double share = std::pow(static_cast<double>(count) / static_cast<double>(entry_count(shape)),
                                      1 / static_cast<double>(shape.size()));
        Input part;
        std::vector<Index> entries{0};
        for (Index mode = 0; mode < std::ssize(shape); ++mode) {
            const Index wanted = std::max<Index>(fewest_levels, std::llround(share * static_cast<double>(shape[mode])));
            std::vector<Index> levels = draw_probes(shape[mode], wanted, context.seed);
            std::ranges::sort(levels);
            for (const Index earlier : std::exchange(entries, {})) {
                for (const Index level : levels) entries.push_back(earlier * shape[mode] + level);
            }
            part.shape.push_back(std::ssize(levels));
            part.level_names.push_back(numbered_levels(mode, std::ssize(levels)));
        }
        part.sample = input.sample.with_variables(entries);
        return part;
    }

    [[nodiscard]] Findings run(Input& input, const Context& context) const override {
        const bool is_flat = input.shape.empty();
        if (!is_pilot(input)) input.shape = sample_shape(input.shape, input.sample.variable_count());
        if (is_flat) input.level_names = flat_level_names(input.variable_names, input.shape);
        MatrixOptions options = options_;
        options.standardise = !unstandardised_;
        options.balance_averages = !plain_averages_;
        MatrixResult result = matrix_clustering(std::move(input.sample), input.shape, options, context);
        return matrix_findings(std::move(result), options, input, context);
    }

    [[nodiscard]] Record score(const Findings& findings, const Record& truth) const override {
        Record scores;
        for (const std::string_view mode : mode_names) {
            const std::string labels = fmt::format("{}/labels", mode);
            if (!truth.contains(labels) || !findings.arrays.contains(labels)) continue;
            const Partition estimate = from_file_labels(findings.arrays.get<std::vector<Index>>(labels));
            const Agreement found = agreement(estimate, from_file_labels(truth.get<std::vector<Index>>(labels)));
            scores.set(fmt::format("{}_ari", mode), found.adjusted_rand)
                .set(fmt::format("{}_exact", mode), found.exact);
            scores.set(fmt::format("{}_k", mode), estimate.cluster_count());
        }
        return scores;
    }

private:
    /// The shape of the file's samples, or else the one given.
    [[nodiscard]] std::vector<Index> sample_shape(const std::vector<Index>& in_file, Index entries) const {
        if (in_file.empty() && shape_.empty()) {
            throw InputError("the data have two dimensions; if each row is a flattened sample, give its --shape P,Q");
        }
        if (!in_file.empty() && !shape_.empty() && shape_ != in_file) {
            throw InputError(fmt::format("--shape says {}, but the file's samples are {}; leave --shape out",
                                         format_shape(shape_), format_shape(in_file)));
        }
        const std::vector<Index>& shape = in_file.empty() ? shape_ : in_file;
        check_shape(shape, entries);
        return shape;
    }

    std::vector<Index> shape_;
    MatrixOptions options_;
    bool unstandardised_ = false;
    bool plain_averages_ = false;
};

}  // namespace

std::unique_ptr<Analysis> make_matrix_analysis() { return std::make_unique<MatrixAnalysis>(); }

}  // namespace covey
