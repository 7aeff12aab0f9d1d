#include "methods/matrix/matrix.hpp"

#include "core/shape.hpp"
#include "core/text.hpp"
#include "methods/matrix/biclustering.hpp"
#include "methods/matrix/mode_clusters.hpp"
#include "parallel/checkpoint.hpp"
#include "parallel/resources.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

namespace covey {
namespace {

constexpr Index most_weight_steps = 20;  // weights that settle at all do so in a few

/// The trees of one mode under successive weights. A weight that has not changed costs nothing.
class WeightedMode {
public:
    WeightedMode(const ArraySample& array, Index mode, Partition outer, bool balance)
        : array_(&array), mode_(mode), outer_(std::move(outer)), balance_(balance) {}

    /// The tree from these samples, with the other modes averaged over their `groups`.
    const ModeTree& tree(std::vector<Partition> groups, Range samples, const Context& context) {
        groups[mode_] = Partition(indices(array_->shape[mode_]));
        if (tree_ && groups == groups_ && samples == samples_) return *tree_;
        tree_.reset();
        averages_ = {};
        const bool is_identity = block_shape(groups) == array_->shape;
        if (!is_identity) averages_ = average_fibres(*array_, mode_, groups, balance_, context.threads);
        groups_ = std::move(groups);
        samples_ = samples;
        const Fibres fibres = is_identity ? Fibres(*array_, mode_, samples) : Fibres(averages_, 0, samples);
        return tree_.emplace(fibres, outer_, context);
    }

private:
    const ArraySample* array_;
    Index mode_;
    Partition outer_;
    bool balance_;
    std::vector<Partition> groups_;
    Range samples_;
    ArraySample averages_;
    std::optional<ModeTree> tree_;  ///< refers to `averages_`
};

/// Algorithms 2, 3 and 6. All modes take each step at once, from the others' clusters of the step before, so the rows
/// get the paper's algorithm, the columns get its transpose, and no mode comes first.
class WeightIteration {
public:
    WeightIteration(const ArraySample& array, const std::vector<Partition>& outer, const MatrixOptions& options,
                    const Context& context)
        : options_(options), context_(context), samples_(array.sample_count()) {
        for (Index mode = 0; mode < std::ssize(array.shape); ++mode) {
            modes_.emplace_back(array, mode, outer[mode], options.balance_averages);
            groups_.emplace_back(indices(array.shape[mode]));
        }
    }

    void run(MatrixResult& result) {
        if (options_.weights == MatrixWeights::until_stable) {
            result.converged = step_until_stable();
        } else if (options_.weights != MatrixWeights::naive) {
            step();
            if (options_.weights == MatrixWeights::two_step) step();
        }
        result.steps = steps_;
        const Range samples = options_.split_samples ? even_share(samples_, 1, 2) : Range{0, samples_};
        for (Index mode = 0; mode < std::ssize(modes_); ++mode) {
            const Stage stage(context_, fmt::format("{} clusters", mode_names.at(mode)));
            result.modes.push_back(
                final_clusters(modes_[mode].tree(groups_, samples, context_), mode, options_, context_));
        }
    }

private:
    void step() {
        const Range samples = options_.split_samples ? even_share(samples_, 0, 2) : Range{0, samples_};
        std::vector<Partition> renewed;
        ++steps_;
        for (Index mode = 0; mode < std::ssize(modes_); ++mode) {
            const std::string name = fmt::format("{} weights", mode_names.at(mode));
            const Stage stage(context_, name);
            const Checkpoint checkpoint(context_, fmt::format("{} {}", name, steps_));
            if (const auto saved = checkpoint.restore()) {
                renewed.emplace_back(saved->get<std::vector<Index>>("groups"));
            } else {
                const Context quiet = context_.quiet();
                renewed.push_back(weight_groups(modes_[mode].tree(groups_, samples, quiet), mode, options_, quiet));
            }
            checkpoint.finish([&] { return Record().set("groups", renewed.back().labels()); });
        }
        groups_ = std::move(renewed);
    }

    /// False if the groups go round in a cycle, or still change after many steps.
    bool step_until_stable() {
        std::vector<std::vector<Partition>> history;
        while (steps_ < most_weight_steps && std::ranges::find(history, groups_) == history.end()) {
            history.push_back(groups_);
            step();
        }
        if (groups_ == history.back()) return true;
        context_.warn(
            fmt::format("the weights had not settled after {} steps, so some levels have no firm cluster; "
                        "the result is that of the last step",
                        steps_));
        return false;
    }

    const MatrixOptions& options_;
    const Context& context_;
    Index samples_;
    std::vector<WeightedMode> modes_;
    std::vector<Partition> groups_;
    Index steps_ = 0;
};

void warn_of_constants(const ArraySample& array, const Context& context) {
    const Index constant = std::ranges::count(array.varies, 0);
    if (constant == 0) return;
    context.warn(fmt::format("{} of the {} entries {} the same in every sample, and left out of the covariances",
                             constant, array.varies.size(), constant == 1 ? "is" : "are"));
}

/// The clusters by mean, inside which the covariance may cluster.
std::vector<Partition> nest_by_mean(const PreparedArray& prepared, const MatrixOptions& options, MatrixResult& result,
                                    const Context& context) {
    Biclusters found = cluster_by_mean(prepared, options.mean_clusters, options.mean_penalty, options.folds, context);
    for (const Index mode : {0, 1}) {
        const Index by_mean = found.partitions[mode].cluster_count();
        if (options.clusters[mode] == 0 || options.clusters[mode] >= by_mean) continue;
        throw InputError(
            fmt::format("`clusters` counts all {} clusters, so it cannot be under the {} by mean; raise it, or "
                        "give `mean_clusters`",
                        mode_names.at(mode), by_mean));
    }
    result.mean_blocks = std::move(found.means);
    result.mean_penalty = found.penalty;
    return std::move(found.partitions);
}

}  // namespace

MatrixResult matrix_clustering(Sample sample, const std::vector<Index>& shape, const MatrixOptions& options,
                               const Context& context) {
    check_matrix_options(options);
    check_shape(shape, sample.variable_count());
    if (!sample.has_observations()) {
        throw InputError(
            "matrix clustering needs the samples themselves, which a supplied covariance and "
            "`missing=pairwise` do not give");
    }
    if (sample.sample_count() < 2) throw InputError("a covariance needs at least 2 samples of the matrix or tensor");
    const PreparedArray prepared = prepare_array(std::move(sample), shape, options.standardise, context.threads);
    const ArraySample& array = prepared.array;
    const MatrixOptions resolved = options_for_shape(options, array.sample_count(), array.shape);
    warn_of_constants(array, context);

    MatrixResult result;
    std::vector<Partition> outer;
    for (const Index levels : array.shape) outer.emplace_back(std::vector<Index>(levels, 0));
    if (options.nested) outer = nest_by_mean(prepared, resolved, result, context);
    WeightIteration(array, outer, resolved, context).run(result);

    std::vector<Partition> partitions;
    std::vector<std::vector<Index>> signs;
    for (std::size_t mode = 0; mode < shape.size(); ++mode) {
        ModeClusters& found = result.modes[mode];
        found.levels = prepared.levels[mode];
        if (options.nested) found.mean_partition = outer[mode];
        partitions.push_back(found.partition);
        signs.push_back(found.signs);
    }
    result.block_means = block_means(prepared, partitions, signs);
    return result;
}

MatrixResult matrix_clustering(const MatrixView& data, const std::vector<Index>& shape, const MatrixOptions& options,
                               const Execution& execution) {
    return LibraryCall(execution, data).run([&](const Context& context) {
        if (!data.allFinite())
            throw InputError("the data hold a NaN or an infinity; fill it in or leave its sample out");
        return matrix_clustering(Sample(data, context.threads), shape, options, context);
    });
}

}  // namespace covey
