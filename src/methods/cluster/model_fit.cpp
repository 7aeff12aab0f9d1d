#include "methods/cluster/model_fit.hpp"

#include "association/block_averages.hpp"
#include "methods/factor/null_model.hpp"
#include "methods/factor/probes.hpp"
#include "parallel/columns/sweep.hpp"
#include "solvers/disjoint_sets.hpp"

#include <fmt/format.h>

#include <cmath>
#include <optional>

namespace covey {
namespace {

/// Latent variables at least this correlated are taken for one factor.
constexpr double parallel_correlation = 0.9;

/// Two latent variables mirror each other if their sum has less than this share of their variances.
constexpr double mirror_remainder = 0.02;

/// The model allows some lone variables and some parallel clusters, but not for this share of the variables.
constexpr double most_unexplained = 0.45;

/// The mean of squared statistics that are standard normal under the model.
struct Misfit {
    double sum = 0;
    double count = 0;

    Misfit& operator+=(const Misfit& other) {
        sum += other.sum;
        count += other.count;
        return *this;
    }

    /// Neither chance, nor a departure too slight to matter.
    [[nodiscard]] bool is_plain() const { return count > 0 && sum / count > 1.4 + 3 * std::sqrt(2 / count); }
};

/// What one variable says about the model.
struct FitEvidence {
    /// Its cluster has a latent variable: two or more members that covary.
    bool has_latent = false;
    /// 1 if its cluster is parallel to another. Exact mirror images have equal loadings each, so only one of the two
    /// repeats a factor, and both count half.
    double repetition = 0;
    /// The cluster that is the exact mirror image of its own, if any.
    std::optional<Index> mirror;
    /// Its covariance with the rest of its cluster, against that of the average member.
    Misfit within;
    /// Its covariances with the other clusters, against those of the average member.
    Misfit between;
};

/// The cluster means, with the variances of their latent parts. All second moments are sums over the rows.
class ClusterMeans {
public:
    ClusterMeans(const Columns& columns, const Partition& partition, double effective_samples, const Context& context)
        : partition_(partition),
          sizes_(partition.sizes()),
          samples_(effective_samples),
          means_(group_sums(columns, groups_by_label(partition.labels(), partition.cluster_count()), context)),
          latent_variances_(Vector::Zero(means_.cols())),
          latent_scales_(Vector::Zero(means_.cols())) {
        Vector member_variances = cluster_traces(squared_lengths_of(columns, context.threads), partition);
        for (Index k = 0; k < means_.cols(); ++k) {
            means_.col(k) /= static_cast<double>(sizes_[k]);
            member_variances[k] /= static_cast<double>(sizes_[k]);
        }
        mean_variances_ = means_.colwise().squaredNorm();
        for (Index k = 0; k < means_.cols(); ++k) {
            if (sizes_[k] == 1) continue;
            const auto size = static_cast<double>(sizes_[k]);
            latent_variances_[k] = (size * mean_variances_[k] - member_variances[k]) / (size - 1);
            const double error = member_variances[k] / std::sqrt(static_cast<double>(pair_count(sizes_[k])) * samples_);
            if (latent_variances_[k] > 3 * error) latent_scales_[k] = 1 / std::sqrt(latent_variances_[k]);
        }
    }

    [[nodiscard]] FitEvidence evidence(Index variable, const Eigen::Ref<const Vector>& column) const {
        const Index k = partition_[variable];
        if (sizes_[k] == 1) return {};
        FitEvidence evidence{.has_latent = latent_scales_[k] > 0};
        find_repetition(k, evidence);

        const Vector residual = column - means_.col(k);
        // A copy of its fellow members leaves only rounding.
        if (residual.squaredNorm() <= 1e-12 * column.squaredNorm()) return evidence;
        const Eigen::ArrayXd errors =
            mean_variances_.array().max(1e-12 * column.squaredNorm()) * residual.squaredNorm() / samples_;
        Eigen::ArrayXd squares = (means_.transpose() * residual).array().square() / errors;
        squares[k] = 0;
        evidence.between = {squares.sum(), static_cast<double>(squares.size() - 1)};
        if (sizes_[k] == 2) return evidence;
        const auto size = static_cast<double>(sizes_[k]);
        const double with_others = (size * column.dot(means_.col(k)) - column.squaredNorm()) / (size - 1);
        evidence.within = {std::pow(with_others - latent_variances_[k], 2) / errors[k], 1};
        return evidence;
    }

private:
    void find_repetition(Index k, FitEvidence& evidence) const {
        const Vector covariances = means_.transpose() * means_.col(k);
        for (Index l = 0; l < covariances.size(); ++l) {
            if (l == k || latent_scales_[k] * latent_scales_[l] * std::abs(covariances[l]) <= parallel_correlation)
                continue;
            const double variances = latent_variances_[k] + latent_variances_[l];
            const bool mirrored = std::abs(variances + 2 * covariances[l]) < mirror_remainder * variances;
            evidence.repetition = std::max(evidence.repetition, mirrored ? 0.5 : 1);
            if (mirrored) evidence.mirror = l;
        }
    }

    const Partition& partition_;
    std::vector<Index> sizes_;
    double samples_;
    Matrix means_;
    Vector mean_variances_;
    Vector latent_variances_;
    Vector latent_scales_;  ///< 1 / deviation, or 0 where the latent variance may be 0
};

/// Each probe's largest correlation. Once one is `beyond_chance`, those with a latent variable need none, and get 0.
Vector largest_where_needed(const Sample& sample, const std::vector<Index>& probes,
                            const std::vector<FitEvidence>& findings, double beyond_chance, const Context& context) {
    constexpr Index always_tried = 8;
    std::vector<Index> positions = indices(std::ssize(probes));
    std::erase_if(positions, [&](Index i) { return i >= always_tried && findings[i].has_latent; });
    std::vector<Index> variables;
    for (const Index i : positions) variables.push_back(probes[i]);
    Vector largest = Vector::Zero(std::ssize(probes));
    largest(positions) = largest_correlations(sample.columns(), variables, context);
    const bool enough = largest.maxCoeff() > beyond_chance || variables.size() == probes.size();
    return enough ? largest : largest_correlations(sample.columns(), probes, context);
}

Partition with_mirrors_joined(const Partition& partition, const std::vector<Index>& probes,
                              const std::vector<FitEvidence>& findings) {
    DisjointSets clusters(partition.cluster_count());
    for (std::size_t i = 0; i < probes.size(); ++i) {
        if (findings[i].mirror) clusters.join(partition[probes[i]], *findings[i].mirror);
    }
    std::vector<Index> labels = partition.labels();
    for (Index& label : labels) label = clusters.find(label);
    return Partition(std::move(labels));
}

}  // namespace

ModelFit check_equal_loadings(const Sample& sample, const Partition& partition, const Context& context) {
    const NullModel null_model(sample);
    const std::vector<Index> probes = draw_probes(sample.variable_count(), 512, context.seed);
    const ClusterMeans means(
        Columns(sample.columns())
            .with_squares(std::make_shared<const Vector>(squared_lengths_of(sample.columns(), context.threads))),
        partition, null_model.effective_samples(), context);
    const std::vector<FitEvidence> findings = per_item<FitEvidence>(
        sample.columns(), context, std::ssize(probes), 8, [&](Index i) { return std::vector{probes[i]}; },
        [&](Index i, const Columns& at_hand) {
            return means.evidence(probes[i], at_hand.gather(std::array{probes[i]}).col(0));
        });

    const auto p = static_cast<double>(sample.variable_count());
    const double beyond_chance = null_model.correlation(0.01, p * static_cast<double>(probes.size()));
    const Vector largest = largest_where_needed(sample, probes, findings, beyond_chance, context);
    const double by_chance = null_model.correlation(0.01, p);
    double related = 0;
    double alone = 0;
    double parallel = 0;
    Misfit within;
    Misfit between;
    for (Index i = 0; i < largest.size(); ++i) {
        const FitEvidence& evidence = findings[i];
        within += evidence.within;
        between += evidence.between;
        if (!evidence.has_latent && largest[i] <= by_chance) continue;
        ++related;
        alone += evidence.has_latent ? 0 : 1;
        parallel += evidence.repetition;
    }

    ModelFit fit{.has_correlations = largest.maxCoeff() > beyond_chance};
    if (within.is_plain() || between.is_plain()) {
        fit.reason = "members of a cluster differ in their covariances by more than sampling error";
    } else if (fit.has_correlations && alone + parallel > most_unexplained * related) {
        fit.reason =
            fmt::format("it leaves {:.0f}% of the correlated variables alone or in clusters that repeat one factor",
                        100 * (alone + parallel) / related);
    }
    fit.fits = fit.reason.empty();
    fit.up_to_sign = with_mirrors_joined(partition, probes, findings);
    return fit;
}

}  // namespace covey
