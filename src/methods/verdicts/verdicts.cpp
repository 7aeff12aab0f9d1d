#include "methods/verdicts/verdicts.hpp"

#include "methods/factor/null_model.hpp"
#include "methods/inference/distributions.hpp"
#include "methods/scores/general_factor.hpp"
#include "methods/verdicts/continuum.hpp"
#include "methods/verdicts/held_out.hpp"
#include "parallel/columns/products.hpp"
#include "parallel/columns/sweep.hpp"
#include "parallel/tasks.hpp"

#include <algorithm>
#include <cmath>

namespace covey {
namespace {

/// A cluster that keeps less of its cohesion without a few samples rests on them.
constexpr double least_trimmed_share = 0.5;

/// One-sided 1%.
constexpr double least_held_out_deviate = 2.33;

/// A core member has this share of the strength of the third strongest, which one pair of twins cannot raise.
constexpr double least_core_share = 0.6;

/// Keeps likelihoods finite where members are copies.
constexpr double highest_cohesion = 1 - 1e-9;

/// The logarithm of the number of ways to choose.
double log_ways(Index total, Index chosen) {
    double sum = 0;
    for (Index i = 0; i < std::min(chosen, total - chosen); ++i)
        sum += std::log(static_cast<double>(total - i) / static_cast<double>(i + 1));
    return sum;
}

/// Where nothing is to be found, a log-likelihood ratio passes x with a probability under exp(-x). So the best of N
/// candidates passes log(N / level) with a probability under the level, however the search was made.
double over_search(double gain, double log_candidates) { return gain / (log_candidates - std::log(discovery_level)); }

/// Equal correlations against none, among all sets of this size with as many members reversed.
double evidence_of(const SignedCluster& cluster, double cohesion, double samples, Index variables) {
    const auto others = static_cast<double>(cluster.size() - 1);
    const double r = cohesion > 0 ? std::min(cohesion, highest_cohesion) : 0;
    const double gain = -samples / 2 * (std::log1p(others * r) + others * std::log1p(-r));
    return over_search(std::max(0.0, gain), log_ways(variables, cluster.size()) +
                                                log_ways(cluster.size(), std::ranges::count(cluster.signs, -1.0)));
}

/// If two clusters follow one latent variable, the difference of their means, each scaled to a loading of 1, is noise
/// of a known variance. This tests its excess, among all ways to part their members.
double separation_of(const JudgedClusters& clusters, Index first, Index second) {
    double noise = 0;
    double latent = std::abs(clusters.sum(first).dot(clusters.sum(second)));
    for (const Index k : {first, second}) {
        const auto size = static_cast<double>(clusters[k].size());
        const double cohesion = std::min(clusters.cohesion(k), highest_cohesion);
        noise += (1 - cohesion) / (size * cohesion);
        latent /= size * std::sqrt(cohesion);
    }
    const double excess = std::max(0.0, 2 * (1 - latent) / noise);
    return over_search(clusters.samples() / 2 * (excess - std::log1p(excess)),
                       log_ways(clusters[first].size() + clusters[second].size(), clusters[first].size()));
}

/// 1 of 20, 2 of 64, 5 of 1,000.
Index few_of(Index samples) { return std::max<Index>(1, std::llround(std::cbrt(static_cast<double>(samples)) / 2)); }

double trimmed_cohesion_of(const JudgedClusters& clusters, Index cluster, const Matrix& panel) {
    const auto sum = clusters.sum(cluster);
    std::vector<Index> rows = indices(sum.size());
    std::vector<Index> extreme(few_of(sum.size()));
    const auto is_more_extreme = [&](Index a, Index b) {
        return std::pair(std::abs(sum[a]), b) > std::pair(std::abs(sum[b]), a);
    };
    std::ranges::partial_sort_copy(rows, extreme, is_more_extreme);
    std::erase_if(rows, [&](Index row) { return !is_more_extreme(extreme.back(), row); });
    const double trimmed = cohesion_in_rows(panel, rows, true);
    const double untrimmed = cohesion_of(panel.rowwise().sum().squaredNorm(), panel.cols());
    // The panel may be only a part of the cluster.
    return clusters.cohesion(cluster) * (untrimmed > 0 ? std::min(trimmed / untrimmed, 1.0) : 1);
}

/// Those that are strong for their cluster, beyond chance, and load on it more than on any neighbour.
std::vector<Index> core_members(const JudgedClusters& clusters, Index cluster, const Matrix& products) {
    const SignedCluster& own = clusters[cluster];
    if (!(clusters.cohesion(cluster) > 0)) return {};
    const Eigen::ArrayXd with_others =
        products.row(1).transpose().array() * Eigen::Map<const Eigen::ArrayXd>(own.signs.data(), own.size()) - 1;
    const Eigen::ArrayXd strengths =
        with_others / (clusters.sum(cluster).squaredNorm() - 2 * with_others - 1).max(1e-12).sqrt();
    std::vector<double> strongest(std::min<Index>(3, own.size()));
    std::ranges::partial_sort_copy(strengths, strongest, std::greater());
    const double by_chance =
        chance_cosine(clusters.samples(), discovery_level / static_cast<double>(clusters.sample().variable_count()));
    const double least = std::max(by_chance, least_core_share * strongest.back());
    const auto loading_on = [&](Index k, double product, Index terms) {
        return product / (static_cast<double>(terms) * std::sqrt(clusters.cohesion(k)));
    };
    std::vector<Index> core;
    for (Index i = 0; i < own.size(); ++i) {
        double rival = 0;
        for (Index place = 2; const Index other : clusters.neighbours(cluster))
            rival = std::max(rival, loading_on(other, std::abs(products(place++, i)), clusters[other].size()));
        if (strengths[i] >= least && loading_on(cluster, with_others[i], own.size() - 1) > rival)
            core.push_back(own.members[i]);
    }
    return core;
}

/// The cohesion that a general factor lends.
double lent_to(const JudgedClusters& clusters, Index cluster, const Matrix& products) {
    // A cluster that has no others beside it is the general factor.
    if (clusters.neighbours(cluster).empty()) return 0;
    const Index variables = clusters.sample().variable_count();
    const Vector with_all = (products.row(0).array() - 1) / static_cast<double>(variables - 1);
    const double overall = cohesion_of(clusters.total().squaredNorm(), variables);
    return std::min(cohesion_lent(clusters[cluster], with_all, overall), highest_cohesion);
}

/// What the panels of a cluster, its neighbours and its counterparts show.
struct PanelTests {
    double trimmed_cohesion = 0;
    Boundaries boundaries;
    HeldOut held_out{};
};

std::vector<PanelTests> test_panels(const JudgedClusters& clusters, const HalfFits& halves, const Context& context) {
    const HeldOutTests held_out_tests(clusters, halves);
    const auto needs = [&](Index k) {
        std::vector<Index> members;
        if (clusters[k].size() < 2) return members;
        std::vector<const SignedCluster*> sets = held_out_tests.tested_sets(k);
        sets.push_back(&clusters[k]);
        for (const Index other : clusters.neighbours(k)) sets.push_back(&clusters[other]);
        for (const SignedCluster* set : sets)
            std::ranges::copy(clusters.panel_members(*set).members, std::back_inserter(members));
        return members;
    };
    const auto test = [&](Index k, const Columns& at_hand) -> PanelTests {
        if (clusters[k].size() < 2) return {};
        const Matrix panel = clusters.panel_of(clusters[k], at_hand);
        return {clusters.sample().has_observations() ? trimmed_cohesion_of(clusters, k, panel) : missing_value,
                boundaries_of(clusters, k, panel, at_hand), held_out_tests(k, at_hand)};
    };
    return per_item<PanelTests>(clusters.sample().columns(), context, clusters.count(), 1 + clusters.count() / 512,
                                needs, test);
}

double evidence_at(const JudgedClusters& clusters, Index cluster, double cohesion) {
    return evidence_of(clusters[cluster], cohesion, std::max(0.0, clusters.samples() - 2),
                       clusters.sample().variable_count());
}

double firm_cohesion(const ClusterVerdict& found) {
    return std::isnan(found.trimmed_cohesion) ? found.cohesion : found.trimmed_cohesion;
}

/// With the doubts that do not depend on the verdicts on other clusters.
ClusterVerdict judge_alone(const JudgedClusters& clusters, Index cluster, const PanelTests& measured, double lent) {
    ClusterVerdict found{.verdict = Verdict::supported,
                         .cohesion = clusters.cohesion(cluster),
                         .trimmed_cohesion = measured.trimmed_cohesion,
                         .recurrence = measured.held_out.recurrence,
                         .held_out_cohesion = measured.held_out.cohesion};
    found.evidence = evidence_at(clusters, cluster, own_cohesion(firm_cohesion(found), lent));
    if (found.trimmed_cohesion < least_trimmed_share * found.cohesion &&
        evidence_at(clusters, cluster, found.cohesion) > 1) {
        found.verdict = Verdict::few_samples;
    } else if (found.evidence <= 1) {
        found.verdict = Verdict::chance;
    } else if (measured.held_out.deviate < least_held_out_deviate) {
        found.verdict = Verdict::not_held_out;
    }
    return found;
}

/// A splinter, or a cluster of unrelated members, casts no doubt on its neighbour.
void judge_separation(const JudgedClusters& clusters, const std::vector<bool>& related, Index cluster,
                      ClusterVerdict& found) {
    for (const Index other : clusters.neighbours(cluster)) {
        if (!related[other] || 2 * clusters[other].size() < clusters[cluster].size()) continue;
        const double separation = separation_of(clusters, cluster, other);
        if (found.neighbour >= 0 && separation >= found.separation) continue;
        found.neighbour = other;
        found.separation = separation;
    }
    if (found.verdict != Verdict::continuum && found.separation <= 1) found.verdict = Verdict::not_distinct;
}

}  // namespace

Verdicts judge_clusters(const JudgedClusters& clusters, const HalfFits& halves, const Context& context) {
    const Index count = clusters.count();
    const std::vector<PanelTests> measured = test_panels(clusters, halves, context);
    const Matrix all_products = clusters.member_products(context);
    Verdicts verdicts{std::vector<ClusterVerdict>(count), std::vector<Index>(clusters.sample().variable_count())};
    std::vector<Boundaries> boundaries(count);
    // Whether the members share a factor, be it only the general one.
    std::vector<bool> related(count);
    for (Index k = 0; k < count; ++k) {
        if (clusters[k].size() < 2) continue;
        const Matrix products = all_products(Eigen::indexing::all, clusters[k].members);
        verdicts.clusters[k] = judge_alone(clusters, k, measured[k], lent_to(clusters, k, products));
        const ClusterVerdict& found = verdicts.clusters[k];
        related[k] = found.verdict == Verdict::supported ||
                     (found.verdict == Verdict::chance && evidence_at(clusters, k, firm_cohesion(found)) > 1);
        if (!related[k]) continue;
        boundaries[k] = measured[k].boundaries;
        for (const Index a : core_members(clusters, k, products)) verdicts.core[a] = 1;
    }
    const std::vector<bool> cut = cut_from_continuum(clusters, boundaries, related);
    for (Index k = 0; k < count; ++k) {
        if (!related[k]) continue;
        if (cut[k]) verdicts.clusters[k].verdict = Verdict::continuum;
        judge_separation(clusters, related, k, verdicts.clusters[k]);
    }
    return verdicts;
}

}  // namespace covey
