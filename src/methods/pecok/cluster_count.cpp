#include "methods/pecok/cluster_count.hpp"

#include "core/ties.hpp"
#include "methods/cod/losses.hpp"
#include "methods/pecok/relaxation.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <cmath>
#include <utility>

namespace covey {
namespace {

constexpr Index screening_starts = 2;  // one with spare centres and one without
constexpr Index contender_count = 5;   // screening is rough, so its runners-up get a thorough fit too
/// Rounding finds the same partition long before the bound settles.
constexpr double candidate_tolerance = 1e-4;

std::vector<Index> contenders_among(const std::vector<double>& losses, CandidateFit fit) {
    std::vector<Index> positions = indices(std::ssize(losses));
    std::stable_sort(positions.begin(), positions.end(), [&](Index i, Index j) { return losses[i] < losses[j]; });
    if (fit != CandidateFit::paper) positions.resize(std::min(contender_count, std::ssize(losses)));
    return positions;
}

/// Serial.
KMeansResult thorough_fit(const QuickFits& fits, Index clusters, const PecokOptions& options, const Context& context) {
    KMeansResult found = fits.fit(clusters, {.starts = options.starts, .seed = context.seed});
    if (options.method != PecokMethod::pecok || options.candidate_fit == CandidateFit::kmeans) return found;
    const SymmetricSpace space(found.partition.variable_count());
    const PecokRelaxation relaxation(space, fits.corrected_covariance(), clusters, context);
    RelaxationFit fit = relaxation.certify(found.partition);
    if (!fit.optimality.certified) {
        PecokOptions rough = options;
        rough.tolerance = std::max(options.tolerance, candidate_tolerance);
        fit = relaxation.solve(fit.partition, rough);
    }
    return {fit.partition, fit.optimality.objective};
}

}  // namespace

std::vector<Index> candidate_cluster_counts(const PecokOptions& options, Index variables) {
    std::vector<Index> counts;
    const Index step = std::min(options.cluster_step, variables);
    for (Index k = options.min_clusters; k <= std::min(options.max_clusters, variables); k += step) counts.push_back(k);
    if (counts.empty()) {
        throw InputError(fmt::format("`min_clusters` {} is more than the {} variables; give a smaller one",
                                     options.min_clusters, variables));
    }
    return counts;
}

std::vector<double> candidate_losses(const Sample& train, const Sample& test, const std::vector<Index>& candidates,
                                     const PecokOptions& options, const Context& context) {
    const auto train_association = pecok_association(train, options, context);
    const PairLoss loss(*train_association, *pecok_association(test, options, context), true, context);
    const QuickFits fits(*train_association, options, candidates.back(), context);

    const auto screen = [&](Index i) {
        return fits.fit(candidates[i], {.starts = std::min(screening_starts, options.starts), .seed = context.seed});
    };
    std::vector<double> losses;
    for (const KMeansResult& found : share_fits(context, "candidates", std::ssize(candidates), screen)) {
        losses.push_back(loss(found.partition));
    }

    const std::vector<Index> contenders = contenders_among(losses, options.candidate_fit);
    const auto refit = [&](Index i) {
        return thorough_fit(fits, candidates[contenders[i]], options, context.serial());
    };
    const std::vector<KMeansResult> refitted = share_fits(context, "contenders", std::ssize(contenders), refit);
    for (std::size_t i = 0; i < contenders.size(); ++i) losses[contenders[i]] = loss(refitted[i].partition);
    return losses;
}

std::vector<double> mean_candidate_losses(const Sample& sample, const std::vector<Index>& candidates,
                                          const PecokOptions& options, const Context& context) {
    const Stage stage(context, "hold-out");
    const auto splits = static_cast<double>(options.splits);
    std::vector<double> means(candidates.size());
    for (Index split = 0; split < options.splits; ++split) {
        const std::vector<Sample> halves = split_sample(sample, 2, options.split_scheme, context.seed, split);
        const std::vector<double> losses = candidate_losses(halves[0], halves[1], candidates, options, context);
        for (std::size_t i = 0; i < means.size(); ++i) means[i] += losses[i] / splits;
        stage.advance(static_cast<double>(split + 1) / splits);
    }
    return means;
}

Index least_loss_position(const std::vector<double>& losses) {
    const double least = *std::min_element(losses.begin(), losses.end());
    const auto ties = [&](double loss) { return !clearly_above(loss, least); };
    return std::find_if(losses.begin(), losses.end(), ties) - losses.begin();
}

double default_trace_penalty(const QuickFits& fits, Index samples) {
    const double noise = fits.noise_variances().maxCoeff();
    const double ratio = static_cast<double>(fits.noise_variances().size()) / static_cast<double>(samples);
    const double edge = 2 * std::sqrt(ratio) + ratio;
    // Without a correction, the noise's mean stays in the matrix too.
    return noise > 0 ? noise * edge : fits.corrected_covariance().diagonal().maxCoeff() * (1 + edge);
}

}  // namespace covey
