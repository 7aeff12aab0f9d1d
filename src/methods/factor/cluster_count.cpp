#include "methods/factor/cluster_count.hpp"

#include "methods/factor/axes.hpp"
#include "methods/factor/levels.hpp"
#include "methods/factor/null_model.hpp"
#include "parallel/tasks.hpp"

#include <cmath>
#include <set>
#include <string>

namespace covey {
namespace {

/// Every count up to 32, then steps of an eighth, and from 256, where fits are costly, of a third.
std::set<Index> count_grid(Index fewest, Index most) {
    std::set<Index> counts{most};
    for (Index count = fewest; count < most; count += count < 32 ? 1 : count / (count < 256 ? 8 : 3))
        counts.insert(count);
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

/// These units of the sample, thinned if a variable has thousands of filled cells, in unit columns.
Columns standardised_part(const Sample& standardised, const std::vector<Index>& units, int threads) {
    const Columns& all = standardised.columns();
    std::vector<Index> thinned = thinned_units(units, all.density());
    // Picking rows out of sparse columns costs as much as multiplying them, which the iteration does many times.
    if (all.is_sparse())
        return unit_columns(stored(all.with_rows(std::move(thinned)), {.threads = threads}), true, threads);
    if (standardised.has_observations()) return unit_columns(all.with_rows(std::move(thinned)), true, threads);
    return unit_columns(standardised.with_units(thinned).columns(), false, threads);
}

Index landmark_count(Index most_clusters) { return std::max(rules::most_variables_fitted_whole, 6 * most_clusters); }

/// The clusters of the landmarks' directions. The tree is most of the cost, and only starts the fit; where the
/// landmarks are a sample anyway, a part of them will do for it.
AxisFit trial_fit(const Columns& directions, Index clusters, Index variables, const FactorOptions& options,
                  const Context& context) {
    const Index count = variables > rules::most_variables_fitted_whole
                            ? std::max(rules::most_variables_fitted_whole / 2, 8 * clusters)
                            : variables;
    std::vector<Index> seeds = draw_probes(directions.cols(), count, context.seed);
    std::ranges::sort(seeds);
    return fit_axes(directions, first_axes(directions.gather(seeds), clusters, options.signs_apart),
                    options.signs_apart, context);
}

double steadiness(const FactorCandidate& candidate) { return candidate.stability * candidate.cohesion; }

/// Cutting a real cluster loosens it, so where a finer fit is tighter, distinct clusters were merged.
void discount_mergers(std::vector<FactorCandidate>& candidates) {
    double tightest = 0;
    std::for_each(candidates.rbegin(), candidates.rend(), [&](FactorCandidate& candidate) {
        tightest = std::max(tightest, candidate.cohesion);
        if (tightest > 0) candidate.score *= candidate.cohesion / tightest;
    });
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
          landmarks_(draw_landmarks(spectrum, landmark_count(most), signal_dimensions, context)),
          whole_(spectrum, landmarks_, most, context),
          counts_(fewest == most ? std::vector{most} : candidate_counts(fewest, most)) {}

    [[nodiscard]] CountScores run() const {
        // Agreement is an average over variables as well as splits, so many variables need few splits.
        const Index usual = std::clamp<Index>(400'000 / pair_count(std::ssize(landmarks_)), 3, 8);
        // Where the count is given, the halves are most of the cost.
        const bool is_costly = options_.clusters && standardised_.variable_count() > rules::most_variables_fitted_whole;
        const Index splits = options_.splits.value_or(is_costly ? 1 : usual);
        const std::vector<Embedding> embeddings = embed(splits);
        const Index samples = std::ssize(embeddings);
        // The largest counts cost most, and so come first.
        const std::string stage = "fits of up to " + std::to_string(counts_.back()) + " clusters";
        const std::vector<Record> fits = share_tasks(context_, stage, samples * std::ssize(counts_), [&](Index task) {
            return fit(embeddings[task % samples], counts_.rbegin()[task / samples], task % samples == 0);
        });
        CountScores scores;
        for (auto first = fits.end(); const Index count : counts_) {
            first -= samples;
            CountFits& found = scores.fits.emplace_back(
                CountFits{Partition(first->get<std::vector<Index>>("labels")), {.variables = landmarks_}});
            for (const Record& half : std::span(first + 1, samples - 1)) {
                found.halves.fits.push_back({.partition = Partition(half.get<std::vector<Index>>("labels")),
                                             .signs = half.get<std::vector<Index>>("signs")});
            }
            scores.candidates.push_back(judge(count, found, *first));
        }
        discount_mergers(scores.candidates);
        return scores;
    }

private:
    /// The grid, and the counts that a gap in the eigenvalues or in the tree points to, which the grid may step over.
    [[nodiscard]] std::vector<Index> candidate_counts(Index fewest, Index most) const {
        std::set<Index> counts = count_grid(fewest, most);
        const Vector& values = spectrum_.values();
        const Index reliable = spectrum_.is_complete() ? values.size() / 2 : values.size() - 1;
        const Range resolved{fewest, std::min(most, reliable)};
        const auto drop_after = [&](Index k) { return values[k - 1] / (values[k] + 1); };
        counts.insert(widest_gap(resolved, drop_after));
        // A level far broader than the grid shows as a drop among the first eigenvalues, and may have one above it.
        for (Index broader = std::min(fewest, reliable), tries = 0; broader > 2 && tries < 2; ++tries) {
            broader = widest_gap({2, broader}, drop_after);
            counts.insert(broader);
        }
        const Matrix directions = whole_.directions(most, context_).release();
        const std::vector<Tree::Merge> merges = direction_tree(directions, options_.signs_apart, context_).merges;
        const auto height_below = [&](Index k) { return merges[std::ssize(merges) - k].height; };
        counts.insert(widest_gap({fewest, most}, [&](Index k) { return height_below(k - 1) - height_below(k); }));
        return {counts.begin(), counts.end()};
    }

    /// The landmarks in all samples, then in the two halves of each split.
    [[nodiscard]] std::vector<Embedding> embed(Index splits) const {
        const Index most = counts_.back();
        const auto spectra_from = [&](Range halves, const Context& context) {
            std::vector<Columns> parts;
            for (const Index half : indices_in(halves)) {
                const auto units = draw_split(standardised_, 2, *options_.split_scheme, context.seed, half / 2);
                parts.push_back(standardised_part(standardised_, units[half % 2], context.threads));
            }
            return GramSpectrum::of_each(parts, context, Diagonal::shared, eigenpairs_for(most));
        };
        // Ranks that do the halves together, and so in order, solve the eigenproblems of several at once.
        const Columns& columns = standardised_.columns();
        const Index at_once = columns.is_shared_out() && !columns.is_sparse() ? std::min(8, context_.comm.size()) : 1;
        std::vector<GramSpectrum> solved;
        Range ready;
        const auto embed_half = [&](Index half, const Context& context) {
            if (at_once == 1)
                return Embedding(spectra_from({half, half + 1}, context).front(), landmarks_, most, context)
                    .to_record();
            if (!ready.contains(half))
                solved = spectra_from(ready = {half, std::min(half + at_once, 2 * splits)}, context);
            return Embedding(solved[half - ready.begin], landmarks_, most, context).to_record();
        };
        std::vector<Embedding> embeddings{whole_};
        const std::string stage = "half-samples for up to " + std::to_string(most) + " clusters";
        for (Record& half : share_passing_tasks(standardised_.columns(), context_, stage, 2 * splits, embed_half))
            embeddings.emplace_back(std::exchange(half, {}));
        return embeddings;
    }

    [[nodiscard]] Record fit(const Embedding& embedding, Index count, bool is_whole) const {
        const Context serial = context_.serial();
        const Columns directions = embedding.directions(count, serial);
        const AxisFit found = trial_fit(directions, count, standardised_.variable_count(), options_, serial);
        Record record;
        record.set("labels", found.labels).set("signs", found.signs(options_.signs_apart));
        if (!is_whole) return record;
        const AxisSeparation separation = separation_of(directions, found, options_.signs_apart);
        record.set("cohesion", separation.cohesion).set("margin", separation.margin);
        return record;
    }

    [[nodiscard]] FactorCandidate judge(Index count, const CountFits& fits, const Record& whole) const {
        const double margin = std::max(0.0, whole.get<double>("margin"));
        const auto k = static_cast<double>(count);
        const auto d = static_cast<double>(signal_dimensions_);
        const double nearness =
            std::min(2 * k / d, (std::min(k, d) + rules::count_slack) / (std::max(k, d) + rules::count_slack));
        const double stability = stability_of(fits.halves);
        return {
            .clusters = count,
            .stability = stability,
            .cohesion = whole.get<double>("cohesion"),
            .score = stability < rules::least_stability ? 0 : margin * (1 - 1 / k) * std::pow(nearness, 1 - margin)};
    }

    const Sample& standardised_;
    const GramSpectrum& spectrum_;
    Index signal_dimensions_;
    const FactorOptions& options_;
    const Context& context_;
    std::vector<Index> landmarks_;
    Embedding whole_;
    std::vector<Index> counts_;
};

}  // namespace

const CountFits& CountScores::fits_at(Index clusters) const {
    return fits[std::ranges::find(candidates, clusters, &FactorCandidate::clusters) - candidates.begin()];
}

CountScores score_given_count(const Sample& standardised, const GramSpectrum& spectrum, Index clusters,
                              const FactorOptions& options, const Context& context) {
    return CountSearch(standardised, spectrum, clusters, clusters, clusters, options, context).run();
}

CountScores score_cluster_counts(const Sample& standardised, GramSpectrum& spectrum, Index signal_dimensions,
                                 const FactorOptions& options, const Context& context) {
    const Index limit =
        std::min({standardised.variable_count() / 2, 2 * standardised.sample_count(), rules::most_counts_tried});
    if (limit < 2) return {};
    Index most = std::min(
        limit, std::max(2 * signal_dimensions, std::min(rules::counts_always_tried, standardised.sample_count() / 2)));
    Index fewest = std::clamp<Index>(signal_dimensions / 3, 2, most);
    CountScores all;
    while (true) {
        {
            const Stage stage(context, "eigenvectors");
            spectrum.extend(eigenpairs_for(most), context);
        }
        CountScores scored =
            CountSearch(standardised, spectrum, signal_dimensions, fewest, most, options, context).run();
        // A later search replaces the earlier one from its first count on.
        const Index settled = all.candidates.empty() ? 0 : fewest;
        std::erase_if(all.candidates, [&](const FactorCandidate& earlier) { return earlier.clusters >= settled; });
        all.fits.resize(all.candidates.size());
        for (std::size_t i = 0; i < scored.candidates.size(); ++i) {
            if (scored.candidates[i].clusters < settled) continue;
            all.candidates.push_back(scored.candidates[i]);
            all.fits.push_back(std::move(scored.fits[i]));
        }
        const FactorCandidate best = best_of(all.candidates);
        // A sharp peak inside the range is no sign that the range ends too soon.
        const bool has_fallen = say_beside(all.candidates.back(), best) < 0.5;
        if (most == limit || !are_near_counts(best.clusters, most) || has_fallen) return all;
        fewest = best.clusters;
        most = std::min(limit, 3 * most);
    }
}

double say_beside(const FactorCandidate& candidate, const FactorCandidate& best) {
    return best.score > 0 ? std::pow(candidate.score / best.score, rules::consensus_power) : 0;
}

bool are_near_counts(Index first, Index second) {
    return static_cast<double>(std::max(first, second)) / static_cast<double>(std::min(first, second)) <
           rules::scale_step;
}

FactorCandidate best_of(const std::vector<FactorCandidate>& candidates) {
    return std::ranges::max(candidates, {}, &FactorCandidate::score);
}

FactorCandidate steadiest_of(const std::vector<FactorCandidate>& candidates) {
    return std::ranges::max(candidates, {}, steadiness);
}

std::vector<FactorCandidate> runners_up_to(Index chosen, std::vector<FactorCandidate> candidates) {
    constexpr Index most = 3;
    std::ranges::stable_sort(candidates, std::greater(), steadiness);
    std::vector<Index> listed{chosen};
    std::vector<FactorCandidate> runners_up;
    for (const FactorCandidate& candidate : candidates) {
        const auto is_near = [&](Index count) {
            return 4 * std::max(count, candidate.clusters) < 5 * std::min(count, candidate.clusters);
        };
        if (std::ssize(runners_up) == most || std::ranges::any_of(listed, is_near)) continue;
        listed.push_back(candidate.clusters);
        runners_up.push_back(candidate);
    }
    return runners_up;
}

std::vector<Index> thinned_units(const std::vector<Index>& units, double density) {
    constexpr double ample_samples = 5000;
    const auto step = static_cast<Index>(std::ceil(density * static_cast<double>(units.size()) / ample_samples));
    std::vector<Index> thinned;
    for (Index i = 0; i < std::ssize(units); i += std::max<Index>(1, step)) thinned.push_back(units[i]);
    return thinned;
}

}  // namespace covey
