#include "methods/factor/signal.hpp"

#include "methods/factor/probes.hpp"

#include <cmath>

namespace covey {
namespace {

/// The share of unrelated variables that are taken for signal.
constexpr double signal_level = 1e-3;

/// With more variables, a cluster too small to show in the eigenvalues is not worth all pairs of correlations.
constexpr Index most_variables_for_pairs = 4000;

/// The share of each variable's variance that the leading components explain, leaving out its own part in them.
Vector explained_shares(const GramSpectrum& spectrum, Index dimensions, const Context& context) {
    const Eigen::ArrayXd values = spectrum.values().head(dimensions);
    const Vector weights = (values - 1).square() / values;
    return spectrum.weighted_squares(weights, context);
}

}  // namespace

NullModel null_model_of_noise(const Sample& standardised, GramSpectrum& spectrum, std::optional<SplitScheme> scheme,
                              const Context& context) {
    NullModel model(standardised, scheme);
    if (model.memory() == 0) return model;
    const Index p = standardised.variable_count();
    spectrum.extend_below(model.eigenvalue(p), context);
    const Index clear = (spectrum.values().array() > model.eigenvalue(p)).count();
    if (clear == 0) return model;
    return model.beyond(standardised, spectrum.components(clear, context));
}

Signal find_signal(const Columns& standardised, GramSpectrum& spectrum, const NullModel& null_model,
                   const Context& context) {
    const Index p = standardised.cols();
    Signal signal{.noise_edge = null_model.eigenvalue(p)};
    spectrum.extend_below(signal.noise_edge, context);
    signal.dimensions = (spectrum.values().array() > signal.noise_edge).count();
    std::vector<Index> doubtful = indices(p);
    if (signal.dimensions > 0) {
        const Vector shares = explained_shares(spectrum, signal.dimensions, context);
        const double by_chance = null_model.explained_share(signal_level, signal.dimensions);
        for (Index a = 0; a < p; ++a) {
            if (shares[a] > by_chance) signal.variables.push_back(a);
        }
        std::erase_if(doubtful, [&](Index a) { return shares[a] > by_chance; });
    }
    if (p <= most_variables_for_pairs) {
        // Where pairs are the only evidence of structure, a single false one would be too many.
        const double by_chance = signal.dimensions > 0
                                     ? null_model.correlation(signal_level, static_cast<double>(p))
                                     : null_model.correlation(signal_level, static_cast<double>(pair_count(p)));
        const Vector largest = largest_correlations(standardised, doubtful, context);
        for (Index i = 0; i < largest.size(); ++i) {
            if (largest[i] > by_chance) signal.variables.push_back(doubtful[i]);
        }
        std::sort(signal.variables.begin(), signal.variables.end());
    }
    // A factor can show in the eigenvalues and yet be too weak to show in most single variables.
    if (std::ssize(signal.variables) < 2 * signal.dimensions) signal.variables = indices(p);
    return signal;
}

bool one_factor_suffices(const Columns& standardised, const GramSpectrum& spectrum, const NullModel& null_model,
                         const Context& context) {
    const Index p = standardised.cols();
    Vector loadings = spectrum.first_vector(context) * std::sqrt(spectrum.values()[0]);
    const auto noise_variances = [&] { return Vector((1 - loadings.array().square()).max(1e-3)); };
    // Principal-axis iteration: power steps on the correlations with the noise taken off their diagonal.
    for (int step = 0; step < 50; ++step) {
        const Vector axis = loadings.normalized();
        const Matrix score = combinations_of(standardised, axis.transpose(), context);
        const Vector image =
            products_with(standardised, score, context).transpose() - noise_variances().cwiseProduct(axis);
        loadings = image.normalized() * std::sqrt(image.norm());
    }
    const Columns whitened = standardised.scaled(noise_variances().cwiseSqrt().cwiseInverse());
    return GramSpectrum(whitened, context).values()[1] <= null_model.eigenvalue(p);
}

}  // namespace covey
