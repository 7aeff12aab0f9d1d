#include "methods/love/mixed_rows.hpp"

#include "kernels/dense.hpp"
#include "methods/love/programs.hpp"
#include "parallel/columns/sweep.hpp"
#include "parallel/tasks.hpp"

#include <covey/core/error.hpp>

#include <cmath>

namespace covey {
namespace {

/// Minimises a'H a - 2 a'h over a support that gains or loses one cluster at a time, each at a cost of O(K |support|).
class SupportFit {
public:
    explicit SupportFit(const Matrix& hessian)
        : hessian_(hessian), inverse_(hessian.rows(), hessian.rows()), values_(hessian.rows()), step_(hessian.rows()) {}

    void restart(const Eigen::Ref<const Vector>& linear_term) {
        support_.clear();
        gradient_ = linear_term;
        curvature_ = hessian_.diagonal();
        improvement_ = 0;
    }

    /// Leaves out a cluster that the support already spans.
    void add(Index cluster) {
        if (!is_free(cluster)) return;
        const Index size = std::ssize(support_);
        const double curvature = curvature_[cluster];
        const double value = gradient_[cluster] / curvature;
        direction_ = hessian_.col(cluster);
        for (Index i = 0; i < size; ++i) {
            step_[i] = 0;
            for (Index j = 0; j < size; ++j) step_[i] += inverse_(j, i) * hessian_(support_[j], cluster);
            direction_ -= step_[i] * hessian_.col(support_[i]);
        }
        step_[size] = -1;
        values_[size] = 0;
        for (Index i = 0; i <= size; ++i) inverse_(i, size) = inverse_(size, i) = 0;
        update(size + 1, 1 / curvature, value);
        gradient_ -= value * direction_;
        curvature_ -= direction_.cwiseAbs2() / curvature;
        improvement_ += value * value * curvature;
        support_.push_back(cluster);
    }

    /// Adds clusters, the best first, and then drops them, while each is worth more or less than `price`.
    /// Ends with no cluster unless the whole is worth `entry_price` more than its parts cost.
    void select(double price, double entry_price) {
        while (const auto cluster = best_addition(price)) add(*cluster);
        while (drop_weakest(price)) {
        }
        if (improvement_ < entry_price + price * static_cast<double>(support_.size())) support_.clear();
    }

    void write(Eigen::Ref<Vector> loadings) const {
        loadings.setZero();
        for (Index i = 0; i < std::ssize(support_); ++i) loadings[support_[i]] = values_[i];
    }

private:
    [[nodiscard]] bool is_free(Index cluster) const { return curvature_[cluster] > 1e-10 * hessian_(cluster, cluster); }

    void update(Index size, double inverse_weight, double value_weight) {
        for (Index j = 0; j < size; ++j) {
            for (Index i = 0; i < size; ++i) inverse_(i, j) += inverse_weight * step_[i] * step_[j];
            values_[j] -= value_weight * step_[j];
        }
    }

    [[nodiscard]] std::optional<Index> best_addition(double least_gain) const {
        std::optional<Index> best;
        if (std::ssize(support_) == gradient_.size()) return best;
        for (Index cluster = 0; cluster < gradient_.size(); ++cluster) {
            const double square = gradient_[cluster] * gradient_[cluster];
            if (square <= least_gain * curvature_[cluster] || !is_free(cluster)) continue;
            best = cluster;
            least_gain = square / curvature_[cluster];
        }
        return best;
    }

    /// No cluster can be added afterwards.
    bool drop_weakest(double largest_loss) {
        const Index size = std::ssize(support_);
        if (size == 0) return false;
        Index weakest = 0;
        const double loss =
            values_.head(size).cwiseAbs2().cwiseQuotient(inverse_.diagonal().head(size)).minCoeff(&weakest);
        if (loss >= largest_loss) return false;
        step_.head(size) = inverse_.col(weakest).head(size);
        update(size, -1 / step_[weakest], values_[weakest] / step_[weakest]);
        inverse_.col(weakest).head(size) = inverse_.col(size - 1).head(size);
        inverse_.row(weakest).head(size) = inverse_.row(size - 1).head(size);
        values_[weakest] = values_[size - 1];
        support_[weakest] = support_.back();
        support_.pop_back();
        improvement_ -= loss;
        return true;
    }

    const Matrix& hessian_;
    /// The inverse of H and the solution, on the support.
    Matrix inverse_;
    Vector values_;
    /// What is left of h and of H's diagonal beyond the support.
    Vector gradient_;
    Vector curvature_;
    Vector step_;
    Vector direction_;
    std::vector<Index> support_;
    double improvement_ = 0;
};

/// The error of theta has a covariance proportional to T, so least squares minimises (theta - C a)' T^-1 (theta - C a).
class MixedRowEstimator {
public:
    MixedRowEstimator(const Standardised& data, const Anchors& anchors, const MixedSettings& settings)
        : data_(data), anchors_(anchors), settings_(settings) {
        auto inverse = invert_positive_definite(anchors.proxy_covariance);
        if (!inverse)
            throw InputError("the pure groups are linearly dependent; ask for fewer clusters with `max_clusters`");
        weights_ = std::move(*inverse);
        hessian_ = anchors.latent_covariance * weights_ * anchors.latent_covariance;
    }

    [[nodiscard]] Matrix rows(Range block, const Columns& at_hand) const {
        Matrix buffer;
        Matrix targets = anchors_.proxies.transpose() * at_hand.view(block, buffer);
        for (Index i = 0; i < block.size(); ++i) targets.col(i) *= data_.scale(block.begin + i, anchors_.rule);
        if (settings_.rule == MixedRule::stepwise) return stepwise(targets, block);
        if (settings_.rule == MixedRule::dantzig) {
            return dantzig_selector(anchors_.latent_covariance, targets, settings_.inverse_tolerance);
        }
        const Eigen::ArrayXXd rough = settings_.latent_precision * targets;
        const Matrix kept = (rough.abs() > settings_.threshold).select(rough, 0);
        if (settings_.rule == MixedRule::soft) return kept - settings_.threshold * kept.cwiseSign();
        return settings_.rule == MixedRule::hard ? kept : refit(targets, kept);
    }

private:
    [[nodiscard]] Matrix stepwise(const Matrix& targets, Range block) const {
        const auto n = static_cast<double>(data_.sample_count);
        const auto k = static_cast<double>(targets.rows());
        // In units of a chi-squared statistic: the larger of the prices of the Bayesian and risk inflation criteria.
        const double price = std::max(std::log(n), 2 * std::log(k));
        // Leaves about 99% of noise variables in no cluster.
        constexpr double entry_price = 6;
        const Matrix regression = weights_ * targets;
        Matrix loadings = anchors_.latent_covariance * regression;
        SupportFit fit(hessian_);
        for (Index i = 0; i < block.size(); ++i) {
            const double variance = std::pow(data_.scale(block.begin + i, anchors_.rule), 2);
            const double residual = std::max(1e-12 * variance, variance - targets.col(i).dot(regression.col(i)));
            const double error_variance = residual / std::max(1.0, n - k - 1);
            fit.restart(loadings.col(i));
            fit.select(price * error_variance, entry_price * error_variance);
            fit.write(loadings.col(i));
        }
        return loadings;
    }

    [[nodiscard]] Matrix refit(const Matrix& targets, const Matrix& selected) const {
        Matrix loadings = anchors_.latent_covariance * (weights_ * targets);
        SupportFit fit(hessian_);
        for (Index i = 0; i < targets.cols(); ++i) {
            fit.restart(loadings.col(i));
            for (Index cluster = 0; cluster < targets.rows(); ++cluster) {
                if (selected(cluster, i) != 0) fit.add(cluster);
            }
            fit.write(loadings.col(i));
        }
        return loadings;
    }

    const Standardised& data_;
    const Anchors& anchors_;
    const MixedSettings& settings_;
    Matrix weights_;
    Matrix hessian_;
};

}  // namespace

Matrix estimate_loadings(const Standardised& data, const Anchors& anchors, const MixedSettings& settings,
                         const Context& context) {
    Matrix loadings(anchors.cluster_count(), data.variable_count());
    if (loadings.size() == 0) return loadings;
    const MixedRowEstimator estimator(data, anchors, settings);
    const std::vector<Range> blocks = blocks_of(data.variable_count(), 128);
    const auto estimate = [&](Index block, const Operands& at_hand) {
        Record record;
        record.set_matrix("loadings", estimator.rows(blocks[block], at_hand.exact));
        return record;
    };
    const std::vector<Record> records = share_tasks_on(
        {data.columns}, context, "mixed variables", std::ssize(blocks),
        [&](Index block) { return indices_in(blocks[block]); }, estimate);
    for (std::size_t block = 0; block < blocks.size(); ++block) {
        loadings.middleCols(blocks[block].begin, blocks[block].size()) = records[block].get<Matrix>("loadings");
    }
    for (Index cluster = 0; cluster < anchors.cluster_count(); ++cluster) {
        const PureGroup& group = anchors.groups[cluster];
        loadings(Eigen::indexing::all, group.members).setZero();
        loadings(cluster, group.members) = group.loadings.transpose();
    }
    return loadings;
}

}  // namespace covey
