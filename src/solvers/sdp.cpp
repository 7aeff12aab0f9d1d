// ADMM in its Douglas-Rachford form, which needs one matrix of state, T. Its nearest point Y under the entrywise
// constraints is one primal iterate, and step * (Y - T) is their multiplier. The other iterate, X, meets the spectral
// constraints.
#include "solvers/sdp.hpp"

#include "parallel/checkpoint.hpp"
#include "solvers/saved_matrix.hpp"

#include <array>
#include <cmath>
#include <utility>

namespace covey {
namespace {

constexpr double over_relaxation = 1.6;          // within the 1.5 to 1.8 that Eckstein found fastest
constexpr Index iterations_between_checks = 10;  // a check takes several passes over the matrices
/// In tolerances. Infeasibility does not weaken the bound, so it need not be as small as the gap.
constexpr double loose_tolerances = 10;

Record to_record(const SdpResult& result) {
    Record record;
    record.set("value", result.value).set("bound", result.bound).set("iterations", result.iterations);
    record.set("converged", result.converged).set("certified", result.certified).set_matrix("factor", result.factor);
    record.set("labels", result.incumbent.partition.labels()).set("objective", result.incumbent.objective);
    return record;
}

SdpResult to_sdp_result(const Record& record) {
    return {.value = record.get<double>("value"),
            .bound = record.get<double>("bound"),
            .converged = record.get<bool>("converged"),
            .certified = record.get<bool>("certified"),
            .iterations = record.get<Index>("iterations"),
            .factor = record.get<Matrix>("factor"),
            .incumbent = {Partition(record.get<std::vector<Index>>("labels")), record.get<double>("objective")}};
}

class SdpAdmm {
public:
    SdpAdmm(const SymmetricSpace& space, const Matrix& cost, const SdpConstraints& constraints,
            const SdpOptions& options, const Context& context)
        : space_(space),
          cost_(cost),
          options_(options),
          comm_(context.comm),
          saved_state_(space, "state", context),
          diagonal_(constraints.diagonal),
          largest_entry_(constraints.largest_entry.value_or(std::numeric_limits<double>::infinity())),
          spectral_(space, constraints),
          cost_norm_(agreed(std::sqrt(space.sum(cost.squaredNorm())))),
          cost_scale_(cost_norm_ > 0 ? spectral_.varying_norm(cost) : 1),
          state_(options.start ? options.start() : Matrix::Zero(cost.rows(), cost.cols())),
          step_(agreed(2 * cost_scale_ / (options.start ? norm(state_) : spectral_.radius()))) {
        result_.incumbent = options.incumbent;
    }

    [[nodiscard]] const SdpResult& result() const { return result_; }

    [[nodiscard]] bool finished() const {
        if (result_.certified || result_.iterations >= options_.max_iterations) return true;
        if (options_.stop_when_stalled && has_stalled()) return true;
        // A tight relaxation gets as long again to turn a small gap into a proof.
        const bool nearly_certified =
            relative_gap(result_.incumbent.objective) <= loose_tolerances * options_.tolerance;
        return result_.converged && (!nearly_certified || result_.iterations >= 2 * converged_at_);
    }

    /// The share of the way to the tolerance, counted in digits, or to the iteration limit.
    [[nodiscard]] double share_done() const {
        const double digits = std::log(infeasibility_) / std::log(loose_tolerances * options_.tolerance);
        const double iterations =
            static_cast<double>(result_.iterations) / static_cast<double>(options_.max_iterations);
        return std::min(1.0, std::max(iterations, digits * digits * digits));
    }

    /// Iterates up to the next check. Reviews, which cost two decompositions, grow rarer as the iterates settle.
    void advance() {
        const Index last = std::min(result_.iterations + iterations_between_checks, options_.max_iterations);
        const bool review = last >= next_review_ || last == options_.max_iterations;
        while (++result_.iterations < last) {
            project(false);
            relax();
        }
        project(review);
        const double movement = measure_and_relax();
        if (review || (infeasibility_ <= loose_tolerances * options_.tolerance && value_converged_)) assess();
        if (!review) return;
        reviewed_bounds_.push_back(result_.bound);
        reviewed_objectives_.push_back(result_.incumbent.objective);
        constexpr Index review_divisor = 3;  // a run overshoots by a third at most
        next_review_ = last + last / review_divisor + iterations_between_checks;
        balance_step(movement);
    }

    [[nodiscard]] Record save() {
        Record saved = to_record(result_);
        saved.set("step", step_).set("next_review", next_review_).set("converged_at", converged_at_);
        saved.set("reviewed_bounds", reviewed_bounds_).set("reviewed_objectives", reviewed_objectives_);
        saved.add("spectral", spectral_.state());
        saved_state_.save(state_, saved);
        return saved;
    }

    void restore(const Record& saved) {
        std::optional<Matrix> state = saved_state_.restore(saved);
        if (!state) return;
        state_ = std::move(*state);
        result_ = to_sdp_result(saved);
        step_ = saved.get<double>("step");
        next_review_ = saved.get<Index>("next_review");
        converged_at_ = saved.get<Index>("converged_at");
        if (saved.contains("reviewed_bounds")) {
            reviewed_bounds_ = saved.get<std::vector<double>>("reviewed_bounds");
            reviewed_objectives_ = saved.get<std::vector<double>>("reviewed_objectives");
        }
        spectral_.restore(saved.group("spectral"));
    }

private:
    [[nodiscard]] double agreed(double value) const {
        comm_.broadcast(std::as_writable_bytes(std::span(&value, 1)));
        return value;
    }

    [[nodiscard]] double norm(const Matrix& matrix) const { return std::sqrt(space_.sum(matrix.squaredNorm())); }

    [[nodiscard]] double relative_gap(double value) const {
        return std::abs(result_.bound - value) / std::max({std::abs(result_.bound), cost_norm_, cost_scale_});
    }

    /// Over the last two reviews, between which the iterations about double. The gap of a tight relaxation then falls
    /// several times over, on its way to a proof; that of any other levels off.
    [[nodiscard]] bool has_stalled() const {
        constexpr std::size_t reviews = 2;
        constexpr double promising_fall = 3;
        if (reviewed_bounds_.size() <= reviews) return false;
        const std::size_t earlier = reviewed_bounds_.size() - 1 - reviews;
        const double objective = result_.incumbent.objective;
        return objective == reviewed_objectives_[earlier] &&
               reviewed_bounds_[earlier] - objective < promising_fall * (result_.bound - objective);
    }

    /// Calls `visit(j, y)` with each local column of Y, which is never stored.
    template <class Visit>
    void for_each_entrywise_column(const Visit& visit) const {
        std::vector<Index> fixed_row(state_.cols(), -1);
        if (diagonal_) space_.for_each_diagonal([&](Index i, Index j) { fixed_row[j] = i; });
        Vector nearest(state_.rows());
        for (Index j = 0; j < state_.cols(); ++j) {
            nearest = state_.col(j).cwiseMax(0).cwiseMin(largest_entry_);
            if (fixed_row[j] >= 0) nearest[fixed_row[j]] = diagonal_.value_or(0);
            visit(j, nearest);
        }
    }

    /// X = the spectral projection of 2 Y - T + cost / step.
    void project(bool exact) {
        iterate_.resize(state_.rows(), state_.cols());
        const double inverse_step = 1 / step_;
        for_each_entrywise_column([&](Index j, const Vector& nearest) {
            iterate_.col(j) = 2 * nearest - state_.col(j) + inverse_step * cost_.col(j);
        });
        spectral_.project(iterate_, exact);
    }

    void relax() {
        for_each_entrywise_column(
            [&](Index j, const Vector& nearest) { state_.col(j) += over_relaxation * (iterate_.col(j) - nearest); });
    }

    /// Relaxes, notes the value and infeasibility of X, and returns the dual residual. Uses X up.
    double measure_and_relax() {
        const double previous_value = std::exchange(result_.value, agreed(space_.dot(cost_, iterate_)));
        value_converged_ = std::abs(result_.value - previous_value) <=
                           options_.tolerance * std::max(std::abs(result_.value), cost_norm_);
        constexpr double least_size = 1e-3;  // of the radius: X may tend to zero
        const double size = std::max(norm(iterate_), least_size * spectral_.radius());
        Matrix before(state_.rows(), state_.cols());
        for_each_entrywise_column([&](Index j, const Vector& nearest) { before.col(j) = nearest; });
        relax();
        for_each_entrywise_column([&](Index j, const Vector& nearest) {
            before.col(j) -= nearest;
            iterate_.col(j) -= nearest;
        });
        infeasibility_ = agreed(norm(iterate_) / size);
        return agreed(step_ * norm(before) / cost_scale_);
    }

    /// For any multiplier N, <cost, X> <= max <cost + N, X> over the spectral set + max <-N, Y> over the entrywise one.
    /// The present Y attains the second maximum.
    double dual_bound() {
        double entrywise = 0;
        for_each_entrywise_column([&](Index j, const Vector& nearest) {
            iterate_.col(j) = step_ * (nearest - state_.col(j));
            entrywise -= iterate_.col(j).dot(nearest);
        });
        iterate_ += cost_;
        entrywise = space_.sum(entrywise);
        return agreed(entrywise + spectral_.support(std::move(iterate_)));
    }

    void assess() {
        result_.bound = std::min(result_.bound, dual_bound());
        result_.factor = spectral_.factor();
        if (options_.round) result_.incumbent.keep_better(options_.round(result_.factor));
        result_.certified = bound_is_met(result_.bound, result_.incumbent.objective, cost_norm_);
        const bool gap_closed = relative_gap(result_.value) <= options_.tolerance &&
                                infeasibility_ <= loose_tolerances * options_.tolerance;
        if (!result_.converged) converged_at_ = result_.iterations;
        result_.converged = result_.converged || result_.certified || gap_closed;
        Record decided = to_record(result_);
        comm_.broadcast(decided);
        result_ = to_sdp_result(decided);
    }

    /// Keeps the primal and dual residuals alike, without changing Y or the multiplier.
    void balance_step(double dual_residual) {
        constexpr double primal_weight = 3;           // convergence asks for feasibility, not for a small dual residual
        constexpr double largest_change = 5;          // one reading of the residuals is noisy
        constexpr std::array idle_changes{0.7, 1.4};  // not worth unsettling the iterates
        if (dual_residual == 0 && infeasibility_ == 0) return;
        const double factor =
            std::clamp(std::sqrt(primal_weight * infeasibility_ / dual_residual), 1 / largest_change, largest_change);
        if (factor > idle_changes[0] && factor < idle_changes[1]) return;
        step_ *= factor;
        for_each_entrywise_column(
            [&](Index j, const Vector& nearest) { state_.col(j) = nearest + (state_.col(j) - nearest) / factor; });
    }

    const SymmetricSpace& space_;
    const Matrix& cost_;
    const SdpOptions& options_;
    const Communicator& comm_;
    SavedMatrix saved_state_;
    std::optional<double> diagonal_;
    double largest_entry_;
    SpectralSet spectral_;
    double cost_norm_;
    double cost_scale_;
    Matrix state_;
    double step_;
    Matrix iterate_;
    double infeasibility_ = 1;
    bool value_converged_ = false;
    Index next_review_ = iterations_between_checks;
    Index converged_at_ = 0;
    std::vector<double> reviewed_bounds_;
    std::vector<double> reviewed_objectives_;
    SdpResult result_;
};

}  // namespace

SdpResult solve_sdp(const SymmetricSpace& space, const Matrix& cost, const SdpConstraints& constraints,
                    const SdpOptions& options, const Context& context) {
    const Stage stage(context, "semidefinite program");
    const Checkpoint checkpoint(context, "semidefinite program");
    SdpAdmm admm(space, cost, constraints, options, context);
    if (const auto saved = checkpoint.restore()) {
        if (!saved->contains("state")) return to_sdp_result(*saved);
        admm.restore(*saved);
    }
    for (admm.advance(); !admm.finished(); admm.advance()) {
        stage.advance(admm.share_done());
        checkpoint.offer([&] { return admm.save(); });
    }
    checkpoint.finish([&] { return to_record(admm.result()); });
    return admm.result();
}

Partition round_sdp(const Matrix& factor, Index k, const KMeansOptions& options) {
    // With orthogonal columns, these rows lie as far apart as the columns of F F'.
    const Matrix points = (factor * factor.colwise().norm().asDiagonal()).transpose();
    return kmeans(points, k, options).partition;
}

bool bound_is_met(double bound, double value, double cost_norm) {
    constexpr double rounding = 1e-10;  // what the eigenvalues of a large matrix may be off by
    return bound - value <= rounding * std::max(std::abs(bound), cost_norm);
}

}  // namespace covey
