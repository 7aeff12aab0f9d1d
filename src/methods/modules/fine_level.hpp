#pragma once

#include "association/sample.hpp"
#include "methods/modules/modules.hpp"

#include <covey/methods/factor.hpp>

#include <functional>
#include <optional>

namespace covey {

/// What is known of the data already, and so is no evidence for modules.
struct BroadModel {
    /// Samples x clusters.
    const Matrix& scores;
    /// The clusters that account for a variable's correlations. Empty if nothing is known.
    std::function<std::vector<Index>(Index variable)> clusters_of;
};

struct FineLevel {
    Modules modules;
    /// The mean adjusted Rand index between the modules of two halves of the samples.
    double stability = 0;
    HalfFits halves;
};

/// Pearson's unless the options name another: a module often shows in just a few samples, which ranks would flatten.
inline Measure module_measure(const FactorOptions& options) {
    return options.measure == Measure::polychoric ? Measure::normal_scores : options.measure.value_or(Measure::pearson);
}

/// The modules of the whole sample.
Modules modules_of(const Sample& sample, const FactorOptions& options, const Context& context);

/// The modules, if close pairs hold and the modules of two halves agree. A thousand variables are tried first, at O(n
/// p) each: the partners that they have in half of the samples must stay correlated with them in the other half, given
/// the broad scores. That is judged on `standardised`, the sample in the measure of the scores. `options.split_scheme`
/// must be set.
std::optional<FineLevel> find_fine_level(const Sample& sample, const Sample& standardised, const BroadModel& broad,
                                         const FactorOptions& options, const Context& context,
                                         Memberships wanted = Memberships::own);

}  // namespace covey
