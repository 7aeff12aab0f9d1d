#pragma once

#include "methods/love/anchors.hpp"
#include "methods/love/tolerance_search.hpp"

namespace covey {

/// Held-out columns X, with what every model's error needs of X'X.
struct HeldOutColumns {
    Columns columns;
    Vector diagonal;
    /// |X'X|_F^2.
    double energy = 0;
};

/// Root mean square of the off-diagonal entries of X'X - A C A', for the transposed loadings A'. No entry of X may be
/// far above 1. Cost O(n) for each loading other than 0 and O(p K^2), with no p x p matrix. A pass.
double off_diagonal_error(const HeldOutColumns& test, const Matrix& loadings, const Matrix& latent_covariance,
                          const Context& context);

/// Chooses tuning values by fitting on one half of the samples and predicting the other, over repeated splits.
/// All methods are collective. Tolerances are in the units of `whole`.
class LoveHoldOut {
public:
    /// The arguments must outlive the object.
    LoveHoldOut(const Sample& sample, const Standardised& whole, const LoveOptions& options, const Context& context);

    /// The search for the rule's delta, over all splits.
    ToleranceCurve search(PureRule rule);

    /// The same over the few splits on which the rules are compared.
    ToleranceCurve search_briefly(PureRule rule);

    /// The lambda from `least` to 3 `least` whose precision W has the least held-out <W, C> - log det W.
    double search_inverse_tolerance(const Anchors& anchors, double least);

private:
    enum class Loss { pure_covariances, all_correlations };

    /// What is kept of a split, once it is needed.
    struct Split {
        ListsByRule neighbours;
        std::optional<double> test_energy;
        /// Only small ones of the splits that compare the rules, which come up most often.
        std::array<std::optional<Standardised>, 2> halves;
    };

    /// Comparing the rules takes fewer splits than choosing delta, and `parallel` costs more for each.
    [[nodiscard]] Index comparing_splits() const { return std::min<Index>(2, options_.splits); }

    /// Half 0 is for fitting, and half 1 is held out.
    [[nodiscard]] Standardised half_of(const Sample& variables, Index split, Index half) const;
    [[nodiscard]] Standardised half_of(Index split, Index half);

    using ErrorOf = std::function<double(const Anchors&, const Context&)>;
    /// Eq. 35, for anchors from among these groups.
    [[nodiscard]] ErrorOf pure_covariance_errors(Index split, const std::vector<std::vector<PureGroup>>& groups) const;
    [[nodiscard]] ErrorOf correlation_errors(Index split, const Standardised& train);
    /// For each tolerance the `loss` and the number of `clusters`.
    std::vector<Record> try_on_split(Index split, PureRule rule, Loss loss, std::vector<double> tolerances);
    std::vector<ToleranceTrial> try_on_splits(Index count, PureRule rule, Loss loss,
                                              const std::vector<double>& tolerances);
    ToleranceCurve search_on_splits(Index count, PureRule rule);

    const Sample& sample_;
    const Standardised& whole_;
    const LoveOptions& options_;
    const Context& context_;
    std::vector<Split> splits_;
};

}  // namespace covey
