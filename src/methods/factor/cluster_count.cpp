#include "methods/factor/cluster_count.hpp"

#include "methods/factor/axes.hpp"
#include "parallel/tasks.hpp"
#include "scoring/partitions.hpp"

#include <cmath>
#include <set>
#include <string>

namespace covey {
namespace {

/// Every count up to 32, then steps of an eighth.
std::set<Index> count_grid(Index fewest, Index most) {
    std::set<Index> counts{most};
    for (Index count = fewest; count < most; count += count < 32 ? 1 : count / 8) counts.insert(count);
    return counts;
}

/// The count in the range at which `gap` is largest.
Index widest_gap(Range counts, const std::function<double(Index)>& gap) {
    Index widest = counts.begin;
    for (Index count = counts.begin; count < counts.end; ++count) {
        if (gap(count) > gap(widest)) widest = count;
    }
    return widest;
}

double separated_share(const Partition& partition) {
    double joined = 0;
    for (const Index size : partition.sizes()) joined += static_cast<double>(size * size);
    return 1 - joined / std::pow(static_cast<double>(partition.variable_count()), 2);
}

/// Scores the counts from `fewest` to `most`, on a sample of the variables if they are many.
class CountSearch {
public:
    CountSearch(const Sample& standardised, const GramSpectrum& spectrum, Index signal_dimensions, Index fewest,
                Index most, const FactorOptions& options, const Context& context)
        : standardised_(standardised),
          spectrum_(spectrum),
          signal_dimensions_(signal_dimensions),
          options_(options),
          context_(context),
          landmarks_(Embedding(spectrum, indices(standardised.variable_count()), signal_dimensions, context)
                         .landmarks(std::max<Index>(600, 6 * most), signal_dimensions, context.seed)),
          counts_(candidate_counts(fewest, most)) {}

    [[nodiscard]] std::vector<FactorCandidate> run() const {
        // Agreement is an average over variables as well as splits, so many variables need few splits.
        const Index splits =
            options_.splits.value_or(std::clamp<Index>(800'000 / pair_count(std::ssize(landmarks_)), 3, 16));
        const std::string stage = "stability up to " + std::to_string(counts_.back()) + " clusters";
        const std::vector<Record> fits = share_tasks(context_, stage, 1 + 2 * splits, [&](Index task) {
            if (task == 0) return fit_all_counts(spectrum_);
            const Matrix half = standardised_half((task - 1) / 2, (task - 1) % 2);
            return fit_all_counts(GramSpectrum(half, context_.serial(), Diagonal::shared));
        });
        std::vector<FactorCandidate> candidates;
        candidates.reserve(counts_.size());
        for (const Index count : counts_) candidates.push_back(judge(count, fits));
        return candidates;
    }

private:
    /// The grid, and the counts that a gap in the eigenvalues or in the tree points to, which the grid may step over.
    [[nodiscard]] std::vector<Index> candidate_counts(Index fewest, Index most) const {
        std::set<Index> counts = count_grid(fewest, most);
        const Vector& values = spectrum_.values();
        const Range resolved{fewest, std::min(most, values.size() / 2)};
        counts.insert(widest_gap(resolved, [&](Index k) { return values[k - 1] / (values[k] + 1); }));
        const Matrix directions = Embedding(spectrum_, landmarks_, most, context_).directions(most);
        const std::vector<Tree::Merge> merges = direction_tree(directions, options_.signs_apart).merges;
        const auto height_below = [&](Index k) { return merges[std::ssize(merges) - k].height; };
        counts.insert(widest_gap({fewest, most}, [&](Index k) { return height_below(k - 1) - height_below(k); }));
        return {counts.begin(), counts.end()};
    }

    [[nodiscard]] Matrix standardised_half(Index split, Index side) const {
        constexpr Index ample_samples = 5000;
        const auto units =
            draw_split(standardised_.unit_count(), 2, *options_.split_scheme, context_.seed, split)[side];
        std::vector<Index> thinned;
        for (Index i = 0; i < std::ssize(units); i += ceil_div(std::ssize(units), ample_samples))
            thinned.push_back(units[i]);
        Matrix half = standardised_.with_units(thinned).release_rows();
        for (auto column : half.colwise()) column.normalize();
        return half;
    }

    [[nodiscard]] Record fit_all_counts(const GramSpectrum& spectrum) const {
        const Context serial = context_.serial();
        const Embedding embedding(spectrum, landmarks_, counts_.back(), serial);
        Record fits;
        for (const Index count : counts_) {
            const Matrix directions = embedding.directions(count);
            const AxisFit fit = fit_axes(directions, indices(directions.cols()), count, options_.signs_apart, serial);
            fits.set("labels/" + std::to_string(count), fit.labels);
            fits.set("cohesion/" + std::to_string(count), cohesion(directions, fit));
        }
        return fits;
    }

    /// `fits` are of all samples, then of the two halves of each split.
    [[nodiscard]] FactorCandidate judge(Index count, const std::vector<Record>& fits) const {
        const auto partition = [&](Index fit) {
            return Partition(fits[fit].get<std::vector<Index>>("labels/" + std::to_string(count)));
        };
        const Index splits = std::ssize(fits) / 2;
        double stability = 0;
        for (Index split = 0; split < splits; ++split) {
            stability += agreement(partition(2 * split + 1), partition(2 * split + 2)).adjusted_rand;
        }
        stability /= static_cast<double>(splits);
        const double tightness = fits[0].get<double>("cohesion/" + std::to_string(count));
        const double surprise =
            std::abs(std::log(static_cast<double>(count) / static_cast<double>(signal_dimensions_)));
        return {.clusters = count,
                .stability = stability,
                .cohesion = tightness,
                .score = std::pow(std::max(stability, 0.0), 1 + surprise) * tightness * separated_share(partition(0))};
    }

    const Sample& standardised_;
    const GramSpectrum& spectrum_;
    Index signal_dimensions_;
    const FactorOptions& options_;
    const Context& context_;
    std::vector<Index> landmarks_;
    std::vector<Index> counts_;
};

}  // namespace

std::vector<FactorCandidate> score_cluster_counts(const Sample& standardised, const GramSpectrum& spectrum,
                                                  Index signal_dimensions, const FactorOptions& options,
                                                  const Context& context) {
    // Each thread holds the distances among six landmarks a cluster: 400 MB at the last of these limits.
    const Index limit = std::min({standardised.variable_count() / 2, 2 * standardised.sample_count(), Index{1200}});
    if (limit < 2) return {};
    Index most = std::min(limit, std::max(2 * signal_dimensions, std::min<Index>(48, standardised.sample_count() / 2)));
    Index fewest = std::clamp<Index>(signal_dimensions / 3, 2, most);
    std::vector<FactorCandidate> candidates;
    while (true) {
        const auto scored =
            CountSearch(standardised, spectrum, signal_dimensions, fewest, most, options, context).run();
        std::erase_if(candidates, [&](const FactorCandidate& earlier) { return earlier.clusters >= fewest; });
        candidates.insert(candidates.end(), scored.begin(), scored.end());
        const Index best = distinct_best(candidates, 1).front().clusters;
        if (most == limit || 5 * best < 4 * most) return candidates;
        fewest = best;
        most = std::min(limit, 3 * most);
    }
}

std::vector<FactorCandidate> distinct_best(const std::vector<FactorCandidate>& candidates, Index count) {
    double top = 0;
    for (const FactorCandidate& candidate : candidates) top = std::max(top, candidate.score);
    const auto merit = [&](Index i) {
        const double score = candidates[i].score;
        const bool is_peak = (i == 0 || score >= candidates[i - 1].score) &&
                             (i + 1 == std::ssize(candidates) || score >= candidates[i + 1].score);
        return std::pair(is_peak && score >= top / 2, score);
    };
    std::vector<Index> order = indices(std::ssize(candidates));
    std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return merit(a) > merit(b); });
    std::vector<FactorCandidate> best;
    for (const Index i : order) {
        const auto is_near = [clusters = candidates[i].clusters](const FactorCandidate& taken) {
            return 4 * std::max(taken.clusters, clusters) < 5 * std::min(taken.clusters, clusters);
        };
        if (std::ssize(best) < count && std::none_of(best.begin(), best.end(), is_near)) best.push_back(candidates[i]);
    }
    return best;
}

}  // namespace covey
