#include "association/difficulty.hpp"

#include "association/polychoric.hpp"
#include "association/ratings.hpp"
#include "kernels/dense.hpp"

#include <cmath>
#include <numbers>

namespace covey {
namespace {

constexpr Index hermite_terms = 40;
/// The series is cut short, which up to here costs less than 0.01.
constexpr double largest_latent = 0.95;

Vector hermite_coefficients(const Rating& rating) {
    const Eigen::ArrayXd cuts = rating.thresholds;
    const Eigen::ArrayXd steps = rating.scores.tail(cuts.size()) - rating.scores.head(cuts.size());
    Eigen::ArrayXd before = Eigen::ArrayXd::Zero(cuts.size());
    Eigen::ArrayXd terms = steps * (-cuts.square() / 2).exp() / std::sqrt(2 * std::numbers::pi);
    Vector coefficients(hermite_terms);
    for (Index k = 1; k <= hermite_terms; ++k) {
        coefficients[k - 1] = terms.sum() / std::sqrt(k);
        before = (cuts * terms - std::sqrt(k - 1) * before) / std::sqrt(k);
        before.swap(terms);
    }
    return coefficients;
}

class MehlerSeries {
public:
    MehlerSeries(const Sample& sample, int threads)
        : coefficients_(Matrix::Zero(sample.variable_count(), hermite_terms)) {
        const std::vector<Range> sets =
            sample.data_sets().empty() ? std::vector<Range>{{0, sample.row_count()}} : sample.data_sets();
        const auto n = static_cast<double>(sample.row_count());
        sample.unadjusted().for_each_fetched(
            indices(sample.variable_count()), [&](Index a, const Eigen::Ref<const Vector>& cells) {
                for (const Range rows : sets)
                    coefficients_.row(a) += hermite_coefficients(Rating(cells.segment(rows.begin, rows.size()))) *
                                            (static_cast<double>(rows.size()) / n);
            });
        const Matrix scores = sample.ranked(Measure::normal_scores, threads).whole();
        observed = scores.transpose() * scores;
        attenuation = products_of_term(0).max(1e-12);
        const double aspect = static_cast<double>(sample.variable_count()) / n;
        noise_edge = 2 * std::sqrt(aspect) + aspect;
    }

    struct Rest {
        /// The terms after the first; 0 on the diagonal.
        Eigen::ArrayXXd sum;
        /// The derivative of the whole series in the first term.
        Eigen::ArrayXXd slope;
    };

    [[nodiscard]] Rest rest_given(const Matrix& first_term) const {
        const Eigen::ArrayXXd rho = (first_term.array() / attenuation).min(largest_latent).max(-largest_latent);
        Rest rest{0 * rho, 0 * rho};
        for (Index k = hermite_terms; k >= 2; --k) {
            const Eigen::ArrayXXd products = products_of_term(k - 1);
            rest.sum = (rest.sum + products) * rho;
            rest.slope = (rest.slope + static_cast<double>(k) * products) * rho;
        }
        rest.sum *= rho;
        rest.sum.matrix().diagonal().setZero();
        rest.slope = 1 + rest.slope / attenuation;
        return rest;
    }

    /// The correlations of the normal scores.
    Matrix observed;
    /// h_1 h'_1
    Eigen::ArrayXXd attenuation;
    /// The largest eigenvalue of noise, without the diagonal.
    double noise_edge = 0;

private:
    [[nodiscard]] Eigen::ArrayXXd products_of_term(Index term) const {
        return coefficients_.col(term).lazyProduct(coefficients_.col(term).transpose());
    }

    Matrix coefficients_;
};

bool are_mostly_ratings(const Sample& sample) {
    constexpr Index ample_rows = 500;
    const Index rows =
        std::min(ample_rows, sample.data_sets().empty() ? sample.row_count() : sample.data_sets()[0].size());
    Index rated = 0;
    sample.unadjusted().for_each_fetched(indices(sample.variable_count()),
                                         [&](Index, const Eigen::Ref<const Vector>& cells) {
                                             if (looks_rated(cells.head(rows))) ++rated;
                                         });
    return 2 * rated > sample.variable_count();
}

/// What each variable shares with the others, roughly: its largest absolute correlation.
Vector rough_communalities(const Matrix& correlations) {
    return (correlations - Matrix(correlations.diagonal().asDiagonal())).cwiseAbs().colwise().maxCoeff();
}

}  // namespace

bool difficulty_matters(const Sample& sample) {
    constexpr Index most_items = 300;
    constexpr Index samples_for_an_item = 3;
    const Index p = sample.variable_count();
    if (!sample.has_observations() || p > most_items || sample.row_count() < samples_for_an_item * p ||
        !are_mostly_ratings(sample))
        return false;
    const MehlerSeries series(sample, 1);
    const Matrix rest = series.rest_given(series.observed).sum;
    // Where the items of a trait are skewed alike, the other terms only strengthen a factor that is there anyway.
    Matrix reduced = series.observed - rest;
    reduced.diagonal() = rough_communalities(series.observed);
    const Eigenpairs pairs = symmetric_eigenpairs(std::move(reduced));
    const Matrix others = pairs.vectors.rightCols((pairs.values.array() <= series.noise_edge).count());
    // Noise adds to a factor, which therefore shows from about half the edge (Baik, Ben Arous and Peche, 2005).
    return others.cols() > 0 && symmetric_eigenvalues(others.transpose() * rest * others)[0] > series.noise_edge / 2;
}

Columns without_difficulty(const Sample& sample, int threads) {
    constexpr int rounds_of_a_rank = 10;
    require_samples_for_polychoric(sample);
    const MehlerSeries series(sample, threads);
    Matrix first_term = series.observed;
    Vector shared = rough_communalities(first_term);
    // The rank grows from 1, lest the factors of difficulty be taken for real ones and so explain themselves.
    for (Index rank = 1, above_noise = 0;; rank = std::min(above_noise, 2 * rank)) {
        for (int round = 0; round < rounds_of_a_rank; ++round) {
            Matrix reduced = first_term;
            reduced.diagonal() = shared;
            const Eigenpairs pairs = symmetric_eigenpairs(std::move(reduced));
            above_noise = (pairs.values.array() > series.noise_edge).count();
            const Matrix loadings =
                pairs.vectors.leftCols(rank) * pairs.values.head(rank).cwiseMax(0).cwiseSqrt().asDiagonal();
            const Matrix model = loadings * loadings.transpose();
            shared = model.diagonal().cwiseMin(largest_latent * series.attenuation.matrix().diagonal());
            const auto [sum, slope] = series.rest_given(model);
            first_term.array() += (series.observed.array() - sum - first_term.array()) / slope.max(1);
        }
        if (above_noise <= rank) return with_correlations(sample, first_term, threads);
    }
}

}  // namespace covey
