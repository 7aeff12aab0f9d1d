#include "methods/factor/signal.hpp"

#include <cmath>

namespace covey {
namespace {

/// The share of unrelated variables that are taken for signal.
constexpr double signal_level = 1e-3;

/// With more variables, a cluster too small to show in the eigenvalues is not worth all pairs of correlations.
constexpr Index most_variables_for_pairs = 4000;

/// The share of each variable's variance that the leading components explain, leaving out its own part in them.
Vector explained_shares(const GramSpectrum& spectrum, Index dimensions, Index variables, const Context& context) {
    const Eigen::ArrayXd values = spectrum.values().head(dimensions);
    const Vector weights = (values - 1).square() / values;
    return spectrum.coordinates(dimensions, indices(variables), context).cwiseAbs2().transpose() * weights;
}

}  // namespace

NullModel null_model_of_noise(const Sample& standardised, const GramSpectrum& spectrum,
                              std::optional<SplitScheme> scheme, const Context& context) {
    NullModel model(standardised, scheme);
    if (model.memory() == 0) return model;
    const Index p = standardised.variable_count();
    const Index clear = (spectrum.values().array() > model.eigenvalue(p)).count();
    if (clear == 0) return model;
    const Matrix factors = standardised.rows() * spectrum.coordinates(clear, indices(p), context).transpose();
    return model.beyond(standardised, factors.colwise().normalized());
}

Signal find_signal(const Matrix& standardised, const GramSpectrum& spectrum, const NullModel& null_model,
                   const Context& context) {
    const Index p = standardised.cols();
    Signal signal{.noise_edge = null_model.eigenvalue(p)};
    signal.dimensions = (spectrum.values().array() > signal.noise_edge).count();
    std::vector<Index> doubtful = indices(p);
    if (signal.dimensions > 0) {
        const Vector shares = explained_shares(spectrum, signal.dimensions, p, context);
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

bool one_factor_suffices(const Matrix& standardised, const GramSpectrum& spectrum, const NullModel& null_model,
                         const Context& context) {
    const Index p = standardised.cols();
    Vector loadings = spectrum.coordinates(1, indices(p), context).transpose() * std::sqrt(spectrum.values()[0]);
    const auto noise_variances = [&] { return Vector((1 - loadings.array().square()).max(1e-3)); };
    // Principal-axis iteration: power steps on the correlations with the noise taken off their diagonal.
    for (int step = 0; step < 50; ++step) {
        const Vector axis = loadings.normalized();
        const Vector image = standardised.transpose() * (standardised * axis) - noise_variances().cwiseProduct(axis);
        loadings = image.normalized() * std::sqrt(image.norm());
    }
    const Matrix whitened = standardised * noise_variances().cwiseSqrt().cwiseInverse().asDiagonal();
    return GramSpectrum(whitened, context).values()[1] <= null_model.eigenvalue(p);
}

}  // namespace covey
