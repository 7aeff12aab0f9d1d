#pragma once

#include "association/sample.hpp"
#include "methods/factor/rules.hpp"

#include <functional>
#include <optional>
#include <vector>

namespace covey {

/// How large correlations and eigenvalues get by chance among unrelated variables, allowing for correlation between
/// neighbouring samples and within groups. What takes a sample is collective over its owners.
class NullModel {
public:
    /// Takes the autocorrelations of the rows from a few hundred variables. Surrogate rows count as independent, and so
    /// do rows that are to be split at random.
    explicit NullModel(const Sample& sample, std::optional<SplitScheme> scheme = std::nullopt);

    /// With no more memory than is left in the variables beyond these orthonormal columns. Samples
    /// sorted by condition resemble their neighbours in the factors alone; in a time series the noise does too.
    [[nodiscard]] NullModel beyond(const Sample& sample, const Matrix& factors) const;

    /// n / (1 + 2 * sum of squared autocorrelations), by Bartlett's formula; pairs within a group add likewise.
    [[nodiscard]] double effective_samples() const;

    /// The number of lags at which the samples are noticeably correlated.
    [[nodiscard]] Index memory() const { return std::ssize(autocorrelations_); }

    /// Blocks if neighbouring samples are correlated, otherwise random.
    [[nodiscard]] SplitScheme suitable_scheme() const {
        return memory() > 0 ? SplitScheme::blocks : SplitScheme::random;
    }
    /// What the largest of `tests` absolute correlations passes with probability `level` at most.
    [[nodiscard]] double correlation(double level, double tests) const;

    /// The normal deviate that is as rare as this largest of `tests` absolute correlations.
    [[nodiscard]] double correlation_deviate(double correlation, double tests) const;

    /// The same for the share of a variable's variance that `dimensions` regressors explain.
    [[nodiscard]] double share_deviate(double share, Index dimensions) const;

    /// What the largest eigenvalue of the correlation matrix of that many variables seldom passes: it is this point of
    /// the Tracy-Widom law. With `factors` fitted, it is the next eigenvalue, of variables in units of their noise.
    [[nodiscard]] double eigenvalue(Index variables, Index factors = 0, double deviate = rules::signal_deviate) const;

private:
    double samples_;
    std::vector<double> autocorrelations_;  ///< from lag 1
    Eigen::ArrayXd group_sizes_;
    double likeness_ = 0;  ///< the correlation of two samples of a group
};

/// What a variable's deviate must pass for it to count as related: as a rule, what chance passes at this `level`.
/// It is more where few are related, to bound the false discoveries. It is less where most are related, but weakly: the
/// `deviates` are then a mixture of N(0, 1) and N(m, 1), and the limit lies where the two are equally likely.
double least_related_deviate(const Vector& deviates, double level);

/// What the absolute cosine of two random directions in that many dimensions passes with this probability.
double chance_cosine(double dimensions, double probability);

/// The standard normal deviate that is as rare as this cosine.
double cosine_deviate(double dimensions, double cosine);

/// Up to `count` of the variables, drawn at random.
std::vector<Index> draw_probes(Index variable_count, Index count, std::uint64_t seed);

}  // namespace covey
