#include "methods/factor/null_model.hpp"

#include "association/ranks.hpp"
#include "core/random.hpp"

#include <cmath>
#include <limits>
#include <numbers>

namespace covey {
namespace {

/// A few hundred columns, evenly spaced; fewer if they are very long.
Matrix spaced_columns(const Columns& all) {
    const Index most = pieces_of(all.rows(), all.cols()).front().size();
    std::vector<Index> spaced;
    for (const Range range : blocks_of(all.cols(), ceil_div(all.cols(), most))) spaced.push_back(range.begin);
    return all.gather_on_all(spaced);
}

/// Of each column that is not zero.
Eigen::ArrayXd autocorrelations_at(const Matrix& columns, Index lag) {
    const Index overlap = columns.rows() - lag;
    std::vector<double> found;
    for (const auto column : columns.colwise()) {
        const double energy = column.squaredNorm();
        if (energy > 0) found.push_back(column.head(overlap).dot(column.tail(overlap)) / energy);
    }
    if (found.empty()) return Eigen::ArrayXd::Zero(1);
    return Eigen::Map<const Eigen::ArrayXd>(found.data(), std::ssize(found));
}

/// Centres the columns within the groups. Returns the correlation of two rows of a group, by the analysis of variance,
/// as the mean over the columns.
double remove_groups(const std::vector<std::vector<Index>>& groups, Matrix& columns) {
    const auto n = static_cast<double>(columns.rows());
    const auto count = static_cast<double>(groups.size());
    if (count < 2 || count == n) return 0;
    const Eigen::ArrayXd totals = columns.colwise().squaredNorm();
    double pairs = 0;
    for (const std::vector<Index>& rows : groups) {
        const Eigen::RowVectorXd means = columns(rows, Eigen::indexing::all).colwise().mean();
        columns(rows, Eigen::indexing::all).rowwise() -= means;
        pairs += std::pow(static_cast<double>(rows.size()), 2);
    }
    const Eigen::ArrayXd left = columns.colwise().squaredNorm();
    const double within = (totals > 0).select(left / totals, 0).sum() / std::max<double>(1, (totals > 0).count());
    const double noise = within / (n - count);
    const double shared = ((1 - within) - (count - 1) * noise) / (n - pairs / n);
    return std::max(0.0, shared / (shared + noise));
}

bool is_noticeable(double autocorrelation, double samples) {
    return autocorrelation >= std::max(0.02, 1 / std::sqrt(samples));
}

/// The m for which -m log(1 - cosine^2) is close to chi-squared with one degree of freedom.
double cosine_freedom(double dimensions) { return std::max(dimensions - 1.5, 1.0); }

/// Of the values in each of many narrow classes, which stand for them in a smooth sum.
Eigen::Array2Xd counts_and_means(const Vector& deviates) {
    constexpr Index classes = 1024;
    constexpr double lowest = -8;
    constexpr double width = 1.0 / 32;
    Eigen::Array2Xd found = Eigen::Array2Xd::Zero(2, std::min(classes, deviates.size()));
    for (Index i = 0; i < deviates.size(); ++i) {
        const double place = std::min<double>(classes - 1, std::max(0.0, (deviates[i] - lowest) / width));
        found.col(deviates.size() > classes ? static_cast<Index>(place) : i) += Eigen::Array2d(1, deviates[i]);
    }
    found.row(1) /= found.row(0).max(1);
    return found;
}

Eigen::ArrayXd spectral_density(const std::vector<double>& autocorrelations) {
    const Eigen::ArrayXd frequencies = Eigen::ArrayXd::LinSpaced(256, 0, std::numbers::pi);
    Eigen::ArrayXd density = Eigen::ArrayXd::Ones(frequencies.size());
    for (Index lag = 1; lag <= std::ssize(autocorrelations); ++lag) {
        density += 2 * autocorrelations[lag - 1] * (frequencies * static_cast<double>(lag)).cos();
    }
    return density.max(0);
}

}  // namespace

NullModel::NullModel(const Sample& sample, std::optional<SplitScheme> scheme)
    : samples_(static_cast<double>(sample.sample_count())) {
    // Each further data set that was centred by itself costs a sample.
    if (!sample.data_sets().empty()) samples_ -= static_cast<double>(sample.data_sets().size() - 1);
    const std::vector<std::vector<Index>> groups = sample.groups();
    if (!sample.has_observations() || (scheme == SplitScheme::random && groups.empty())) return;
    Matrix columns = spaced_columns(sample.columns());
    likeness_ = remove_groups(groups, columns);
    group_sizes_.resize(std::ssize(groups));
    std::ranges::transform(groups, group_sizes_.begin(), [](const auto& rows) { return rows.size(); });
    if (scheme == SplitScheme::random) return;
    for (Index lag = 1; lag <= std::min<Index>(30, sample.sample_count() / 8); ++lag) {
        const double autocorrelation = autocorrelations_at(columns, lag).mean();
        if (!is_noticeable(autocorrelation, samples_)) break;
        autocorrelations_.push_back(autocorrelation);
    }
}

NullModel NullModel::beyond(const Sample& sample, const Matrix& factors) const {
    Matrix residuals = spaced_columns(sample.columns());
    residuals -= factors * (factors.transpose() * residuals);
    NullModel model = *this;
    model.likeness_ = std::min(likeness_, remove_groups(sample.groups(), residuals));
    model.autocorrelations_.clear();
    for (Index lag = 1; lag <= memory(); ++lag) {
        const Eigen::ArrayXd each = autocorrelations_at(residuals, lag);
        // Series with memories of both signs cancel in the mean, and show in a spread beyond sampling error.
        const double spread = std::sqrt(std::max(0.0, (each - each.mean()).square().mean() - 1 / samples_));
        const double left = std::min(std::hypot(std::max(each.mean(), 0.0), spread), autocorrelations_[lag - 1]);
        if (!is_noticeable(left, samples_)) break;
        model.autocorrelations_.push_back(left);
    }
    return model;
}

double NullModel::effective_samples() const {
    double inflation = 1 + likeness_ * likeness_ * (group_sizes_ * (group_sizes_ - 1)).sum() / samples_;
    for (const double autocorrelation : autocorrelations_) inflation += 2 * autocorrelation * autocorrelation;
    return samples_ / inflation;
}

double NullModel::correlation(double level, double tests) const {
    return chance_cosine(effective_samples() - 1, level / std::max(tests, 1.0));
}

double NullModel::correlation_deviate(double correlation, double tests) const {
    const double single =
        std::erfc(std::max(cosine_deviate(effective_samples() - 1, correlation), 0.0) / std::numbers::sqrt2);
    const double any = -std::expm1(std::max(tests, 1.0) * std::log1p(-single));
    return -normal_quantile(std::clamp(any, 1e-100, 1 - 1e-6));
}

// The likelihood ratio is chi-squared, and its cube root nearly normal (Wilson and Hilferty).
double NullModel::share_deviate(double share, Index dimensions) const {
    const auto freedom = static_cast<double>(dimensions);
    const double ratio =
        -std::max(effective_samples() - freedom / 2 - 2, 1.0) * std::log1p(-std::min(share, 1 - 1e-15));
    const double variance = 2 / (9 * freedom);
    return (std::cbrt(ratio / freedom) - 1 + variance) / std::sqrt(variance);
}

// The Marchenko-Pastur edge for rows with spectral density f is the minimum over x of p / (n x) + mean f / (1 - f x);
// for independent rows, (1 + sqrt(p / n))^2. The Tracy-Widom law gives the margin. A diagonal that is fixed or fitted
// does not vary, which narrows the spectrum of a few variables by the root of the share of the entries that do.
double NullModel::eigenvalue(Index variables, Index factors, double deviate) const {
    constexpr int steps = 2000;
    const Index left = variables - factors;
    const double n = std::max(samples_ - 1.5 - static_cast<double>(factors), 1.0);
    const double p = static_cast<double>(left) - 0.5;
    const double free_share = 1 - static_cast<double>(variables) / static_cast<double>(pair_count(left + 1));
    const Eigen::ArrayXd density = (1 - likeness_) * spectral_density(autocorrelations_);
    // The mean of a group is one direction, with more variance than the others.
    const Eigen::ArrayXd of_groups = 1 + likeness_ * (group_sizes_.head(likeness_ > 0 ? group_sizes_.size() : 0) - 1);
    const double others = 1 - static_cast<double>(of_groups.size()) / samples_;
    const double peak = std::max(density.maxCoeff(), of_groups.size() > 0 ? of_groups.maxCoeff() : 0);
    double edge = std::numeric_limits<double>::infinity();
    for (int step = 1; step < steps; ++step) {
        const double x = step / (steps * peak);
        edge = std::min(edge, p / (n * x) + others * (density / (1 - density * x)).mean() +
                                  (of_groups / (1 - of_groups * x)).sum() / samples_);
    }
    // Where groups or memory raise the edge, it varies as it would among so few samples.
    const double rows = std::min(n, std::max(static_cast<double>(of_groups.size()), n / peak));
    const double spread = std::cbrt(1 / std::sqrt(rows) + 1 / std::sqrt(p)) / (std::sqrt(rows) + std::sqrt(p));
    return 1 + std::sqrt(free_share) * (edge * (1 + deviate * spread) - 1);
}

double least_related_deviate(const Vector& deviates, double level) {
    constexpr int rounds = 50;
    const double by_chance = -normal_quantile(level);
    double mean = by_chance;
    double limit = by_chance;
    const Eigen::Array2Xd classes = counts_and_means(deviates);
    const auto counts = classes.row(0);
    const auto values = classes.row(1);
    for (int round = 0; round < rounds; ++round) {
        const Eigen::Array<double, 1, Eigen::Dynamic> related = counts / (1 + (mean * (limit - values)).min(100).exp());
        // Half a variable of each kind keeps the odds finite.
        const double odds = (related.sum() + 0.5) / ((counts - related).sum() + 0.5);
        mean = std::max(rules::weakest_deviate, (related * values).sum() / (related.sum() + 1e-9));
        limit = mean / 2 - std::log(odds) / mean;
    }
    const auto passing = [&](double least) { return static_cast<double>((deviates.array() > least).count()); };
    const auto all = static_cast<double>(deviates.size());
    if (2 * passing(limit) >= all && limit < by_chance) return limit;
    return -normal_quantile(
        std::min(level, rules::false_share * std::max(passing(by_chance), 1.0) / std::max(all, 1.0)));
}

double chance_cosine(double dimensions, double probability) {
    const double deviate = normal_quantile(probability / 2);
    return std::sqrt(-std::expm1(-deviate * deviate / cosine_freedom(dimensions)));
}

double cosine_deviate(double dimensions, double cosine) {
    const double square = std::min(cosine * cosine, 1 - 1e-15);
    return std::copysign(std::sqrt(-cosine_freedom(dimensions) * std::log1p(-square)), cosine);
}

std::vector<Index> draw_probes(Index variable_count, Index count, std::uint64_t seed) {
    std::vector<Index> probes = Random(seed, "probes").permutation(variable_count);
    probes.resize(std::min(count, variable_count));
    return probes;
}

}  // namespace covey
