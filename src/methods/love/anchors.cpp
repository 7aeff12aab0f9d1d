#include "methods/love/anchors.hpp"

#include "parallel/columns/products.hpp"

#include <cmath>
#include <numbers>

namespace covey {
namespace {

struct Proxies {
    Columns values;
    /// The diagonals of T and of C.
    Vector variances;
    Vector latent_variances;
};

Proxies average_groups(const Standardised& data, PureRule rule, const std::vector<PureGroup>& groups,
                       const Context& context) {
    const Index count = std::ssize(groups);
    std::vector<WeightedGroup> weighted;
    for (const PureGroup& group : groups) {
        const double energy = group.loadings.squaredNorm();
        std::vector<double> weights(group.members.size());
        for (Index i = 0; i < std::ssize(weights); ++i)
            weights[i] = group.loadings[i] / energy * data.scale(group.members[i], rule);
        weighted.push_back({group.members, std::move(weights)});
    }
    Proxies proxies{stored(summed_columns(data.columns, weighted, context), context), {}, Vector(count)};
    proxies.variances = squared_lengths_of(proxies.values, context.threads);
    for (Index k = 0; k < count; ++k) {
        // Only products of different members are free of noise.
        const std::vector<double>& weights = weighted[k].weights;
        const double own_terms = std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0);
        const Vector& loadings = groups[k].loadings;
        const double share_of_pairs = 1 - (loadings.cwiseAbs2() / loadings.squaredNorm()).squaredNorm();
        const double variance = proxies.variances[k];
        proxies.latent_variances[k] =
            share_of_pairs > 0 ? std::min(variance, (variance - own_terms) / share_of_pairs) : 0;
    }
    return proxies;
}

Anchors anchors_among(const Proxies& proxies, const std::vector<Index>& chosen, PureRule rule,
                      std::vector<PureGroup> groups) {
    Matrix values = proxies.values.gather_on_all(chosen);
    const Matrix products = values.transpose() * values;
    Anchors anchors{rule, std::move(groups), std::move(values), products.selfadjointView<Eigen::Lower>(), {}};
    anchors.latent_covariance = anchors.proxy_covariance;
    anchors.latent_covariance.diagonal() = proxies.latent_variances(chosen);
    return anchors;
}

/// The log-likelihood ratio that a common factor of `size` variables must reach to be more than the best of all the
/// signed subsets of that size that chance offers, at a level of about 5%.
double evidence_needed(Index size, Index variable_count) {
    double subsets = static_cast<double>(size - 1) * std::numbers::ln2;
    for (Index i = 0; i < size; ++i) {
        subsets += std::log(static_cast<double>(variable_count - i) / static_cast<double>(i + 1));
    }
    return subsets + 3;
}

/// That ratio for one sample, when the factor's variance is `signal_to_noise` times the noise of the group's mean.
double evidence_per_sample(Index size, double signal_to_noise) {
    const auto members = static_cast<double>(size);
    return (members * std::log1p(signal_to_noise / members) - std::log1p(signal_to_noise)) / 2;
}

/// Regresses the latent variable of every group on those of the groups kept so far.
class GroupSelection {
public:
    GroupSelection(const Standardised& data, const std::vector<PureGroup>& groups, const Proxies& proxies)
        : groups_(groups),
          proxies_(proxies),
          noise_((proxies_.variances - proxies_.latent_variances).cwiseMax(rank_tolerance * proxies_.variances)),
          unexplained_(proxies_.latent_variances),
          most_kept_(std::min(std::ssize(groups), data.columns.rows())),
          cholesky_(std::ssize(groups), 0),
          coefficients_(std::ssize(groups), 0) {
        for (const PureGroup& group : groups) {
            needed_.push_back(evidence_needed(group.loadings.size(), data.variable_count()));
        }
    }

    /// The best measured of the groups with evidence of a latent variable of their own.
    [[nodiscard]] std::optional<Index> best_group(Index sample_count) const {
        const Index rank = std::ssize(kept_);
        if (rank == most_kept_) return std::nullopt;
        const Vector residual_noise = noise_ + coefficients_.leftCols(rank).cwiseAbs2() * noise_(kept_);
        std::optional<Index> best;
        double best_quality = 0;
        for (Index k = 0; k < noise_.size(); ++k) {
            if (unexplained_[k] <= rank_tolerance * proxies_.variances[k]) continue;
            const double quality = unexplained_[k] / (noise_[k] * groups_[k].misfit);
            if (quality <= best_quality) continue;
            const double evidence =
                evidence_per_sample(groups_[k].loadings.size(), unexplained_[k] / residual_noise[k]);
            // Rows that are not quite parallel feign a variance of their own, so their misfit discounts the samples.
            if (evidence * static_cast<double>(sample_count) / groups_[k].misfit < needed_[k]) continue;
            best = k;
            best_quality = quality;
        }
        return best;
    }

    void keep(Index pivot, int threads) {
        constexpr Index added_columns = 32;
        const Index rank = std::ssize(kept_);
        if (rank == cholesky_.cols()) {
            for (Matrix* factor : {&cholesky_, &coefficients_})
                factor->conservativeResize(Eigen::NoChange, rank + added_columns);
        }
        const double variance = unexplained_[pivot];
        Vector partial =
            dot_products(proxies_.values.gather_on_all({pivot}), proxies_.values, {.threads = threads}).transpose();
        partial.noalias() -= cholesky_.leftCols(rank) * cholesky_.row(pivot).head(rank).transpose();
        partial[pivot] = variance;
        partial(kept_).setZero();
        cholesky_.col(rank) = partial / std::sqrt(variance);
        coefficients_.col(rank) = partial / variance;
        for (Index earlier = 0; earlier < rank; ++earlier) {
            coefficients_.col(earlier) -= double{coefficients_(pivot, earlier)} * coefficients_.col(rank);
        }
        unexplained_ -= cholesky_.col(rank).cwiseAbs2();
        unexplained_[pivot] = 0;
        kept_.push_back(pivot);
    }

    [[nodiscard]] const std::vector<Index>& kept() const { return kept_; }

private:
    static constexpr double rank_tolerance = 1e-8;

    const std::vector<PureGroup>& groups_;
    const Proxies& proxies_;
    Vector noise_;
    Vector unexplained_;
    Index most_kept_;
    Matrix cholesky_;
    Matrix coefficients_;
    std::vector<double> needed_;
    std::vector<Index> kept_;
};

}  // namespace

Anchors measure_groups(const Standardised& data, PureRule rule, std::vector<PureGroup> groups, const Context& context) {
    const Proxies proxies = average_groups(data, rule, groups, context);
    return anchors_among(proxies, indices(proxies.values.cols()), rule, std::move(groups));
}

Anchors independent_groups(const Standardised& data, PureRule rule, const std::vector<PureGroup>& groups,
                           Index sample_count, std::optional<Index> most, const Context& context) {
    const Proxies proxies = average_groups(data, rule, groups, context);
    GroupSelection selection(data, groups, proxies);
    while (!most || std::ssize(selection.kept()) < *most) {
        const std::optional<Index> best = selection.best_group(sample_count);
        if (!best) break;
        selection.keep(*best, context.threads);
    }
    std::vector<Index> chosen = selection.kept();
    std::ranges::sort(chosen, {}, [&](Index k) { return groups[k].members.front(); });
    std::vector<PureGroup> kept;
    for (const Index k : chosen) kept.push_back(groups[k]);
    return anchors_among(proxies, chosen, rule, std::move(kept));
}

}  // namespace covey
