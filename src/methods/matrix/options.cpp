// What the options allow, and what they will cost.
#include "core/shape.hpp"
#include "core/text.hpp"
#include "methods/matrix/matrix.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

namespace covey {
namespace {

void check_mode_options(const MatrixOptions& options, Index mode, Index levels) {
    const std::string_view name = mode_names.at(mode);
    for (const Index count : {options.clusters[mode], options.mean_clusters[mode]}) {
        if (count >= 0 && count <= levels) continue;
        throw InputError(fmt::format("{} {} clusters are impossible: the data have {} that can be used", count, name,
                                     counted(levels, name)));
    }
    if (!(options.thresholds[mode] >= 0)) throw InputError("`thresholds` must not be negative");
    if (options.clusters[mode] > 0 && options.thresholds[mode] > 0) {
        throw InputError(
            fmt::format("the {}s have both `clusters` and `thresholds`; give one of them, and 0 in the other", name));
    }
}

}  // namespace

void check_shape(const std::vector<Index>& shape, Index entries) {
    if (shape.size() < 2 || shape.size() > 3 || std::ranges::min(shape) < 1) {
        throw InputError("the shape of a sample must be P,Q or P,Q,R, with positive sizes");
    }
    double product = 1;
    for (const Index levels : shape) product *= static_cast<double>(levels);
    if (product == static_cast<double>(entries)) return;
    throw InputError(
        fmt::format("a sample of shape {} has {:.0f} entries, but each sample of the data has {}; check `shape`",
                    format_shape(shape), product, entries));
}

void check_matrix_options(const MatrixOptions& options) {
    if (options.folds < 2) throw InputError("`folds` must be at least 2");
    if (!options.nested && (!options.mean_clusters.empty() || options.mean_penalty)) {
        throw InputError("`mean_clusters` and `mean_penalty` need `nested`");
    }
    if (!(options.mean_penalty.value_or(0) >= 0)) throw InputError("`mean_penalty` must not be negative");
    if (options.method == MatrixMethod::factor && (options.nested || !options.thresholds.empty())) {
        throw InputError("`method=factor` takes neither `nested` nor `thresholds`; use `method=cod`");
    }
}

MatrixOptions options_for_shape(MatrixOptions options, Index samples, const std::vector<Index>& shape) {
    const Index modes = std::ssize(shape);
    if (options.nested && modes != 2) throw InputError("`nested` is for matrices, but the samples have three modes");
    if (std::ranges::max(shape) < 3) {
        throw InputError(fmt::format(
            "covariance differences need a mode with 3 levels that vary, but the samples are {}", format_shape(shape)));
    }
    options.clusters = for_each_mode(options.clusters, modes, "`clusters`");
    options.thresholds = for_each_mode(options.thresholds, modes, "`thresholds`");
    options.mean_clusters = for_each_mode(options.mean_clusters, modes, "`mean_clusters`");
    for (Index mode = 0; mode < modes; ++mode) check_mode_options(options, mode, shape[mode]);

    if (options.weights == MatrixWeights::naive) options.split_samples = false;
    const bool holds_out =
        options.nested || options.method == MatrixMethod::factor || std::ranges::min(options.clusters) == 0;
    const Index needed = (holds_out ? 4 : 2) * (options.split_samples ? 2 : 1);
    if (samples < needed) {
        throw InputError(fmt::format("these options need at least {} samples, but the data have {}{}", needed, samples,
                                     holds_out && !options.nested && options.method != MatrixMethod::factor
                                         ? "; with `clusters`, half as many will do"
                                         : ""));
    }
    return options;
}

Plan plan_matrix(Index samples, const std::vector<Index>& shape, const MatrixOptions& options) {
    constexpr double cells_per_average = 20;
    const bool chooses = options.clusters.empty() || std::ranges::min(options.clusters) == 0;
    const double working_squares = chooses ? 3.5 : 1.5;  // the distances, and a fold's two covariances
    const double cells = static_cast<double>(samples) * static_cast<double>(entry_count(shape));
    Plan plan{.path = "all pairs in each mode", .power = 2};
    double largest_square = 0;
    for (const Index levels : shape) {
        const auto p = static_cast<double>(levels);
        plan.bytes += 8 * (p * p + cells / cells_per_average);
        largest_square = std::max(largest_square, 8 * p * p);
    }
    plan.bytes += working_squares * largest_square;
    // Without averaging, the factor method and the check before it work on a copy of all the fibres.
    if (options.weights == MatrixWeights::naive && options.method != MatrixMethod::cod) plan.bytes += 8 * cells;
    return plan;
}

}  // namespace covey
