#pragma once

#include "association/sample.hpp"
#include "methods/comggl/communities.hpp"

#include <covey/methods/comggl.hpp>

#include <string>

namespace covey {

/// The sample's correlation matrix with a unit diagonal. One that is not positive semi-definite, as Kendall's or a
/// supplied one may be, has its negative eigenvalues set to zero, with a warning. Collective.
Matrix semidefinite_correlation(const Sample& sample, Measure measure, const Context& context);

/// The weights of `GraphPenalties` that the search must leave as they are.
struct FixedPenalties {
    std::optional<double> sparsity;
    std::optional<double> grouping;
    std::optional<double> link;
};

/// Chooses penalties by cross-validation or an information criterion. Each task follows one warm-started path of
/// falling lambda1 on one fold, until the loss has clearly turned. All calls are collective.
class PenaltySearch {
public:
    PenaltySearch(const Sample& sample, const Matrix& correlation, const ComgglOptions& options, Context context);

    /// The lambda1 of the graphical lasso that predicts best. Its graph is too dense to report, but misses few edges,
    /// so communities are read from it.
    [[nodiscard]] double pilot_sparsity() const;

    /// The best penalties for such communities, which each fold finds anew on its own graph at `pilot_sparsity`.
    /// Tries lambda3 / lambda1 = 0, 1 and 3, then a group penalty beside the best. Lists them all in `tried`.
    [[nodiscard]] GraphPenalties choose(const FixedPenalties& fixed, double pilot_sparsity,
                                        const CommunityOutline& outline, std::vector<GraphCandidate>& tried) const;

private:
    struct Fold {
        Matrix training;
        Matrix held_out;
    };
    using Path = std::vector<GraphPenalties>;
    /// How a fit is judged: its refit's penalties as a share of its own, and what each edge adds to the loss.
    struct Criterion {
        double relaxation = 1;
        double edge_cost = 0;
    };

    [[nodiscard]] std::vector<double> falling_sparsities(double first) const;
    [[nodiscard]] std::vector<Partition> fold_communities(double pilot_sparsity, const CommunityOutline& outline) const;
    [[nodiscard]] Record follow(const Path& path, const Fold& fold, const Partition& communities,
                                Criterion criterion) const;
    [[nodiscard]] std::uint64_t inputs_of(const std::vector<Path>& paths, const std::vector<Partition>& communities,
                                          Criterion criterion) const;
    [[nodiscard]] std::vector<GraphCandidate> evaluate(const std::string& stage, const std::vector<Path>& paths,
                                                       const std::vector<Partition>& communities,
                                                       Criterion criterion) const;
    void report_grid_edge(const GraphPenalties& best, const FixedPenalties& fixed,
                          const std::vector<double>& sparsities) const;

    Context context_;
    std::vector<Fold> folds_;
    Index variable_count_;
    /// As many independent samples would estimate a correlation as well.
    double sample_count_;
    /// Training samples are fewer than the whole, so their penalties are larger by the root of the ratio, as their
    /// noise is. Unscaled, a group penalty tuned on them could empty the final graph.
    double training_scale_ = 1;
    /// From this lambda1 up, every fold's graph is empty.
    double emptying_sparsity_ = 0;
    Criterion pilot_criterion_;
    Criterion criterion_;
};

}  // namespace covey
