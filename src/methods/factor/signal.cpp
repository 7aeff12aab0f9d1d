#include "methods/factor/signal.hpp"

#include "core/random.hpp"
#include "methods/factor/heavy_tails.hpp"
#include "methods/factor/probes.hpp"

#include <cmath>

namespace covey {
namespace {

/// The share of each variable's variance that the leading components explain, leaving out its own part in them.
Vector explained_shares(const GramSpectrum& spectrum, Index dimensions, const Context& context) {
    const Eigen::ArrayXd values = spectrum.values().head(dimensions);
    const Vector weights = (values - 1).square() / values;
    return spectrum.weighted_squares(weights, context);
}

/// Either leaves no correlation. A random sign for every cell keeps the size of its noise (Hong, Sheng and Dobriban,
/// 2020), and a circular shift for every column keeps its memory.
enum class Scrambling { signs, shifts };

double eigenvalue_when_scrambled(const Columns& standardised, Scrambling how, const Context& context) {
    const auto scramble = [&](std::span<const Index> chosen, MatrixRef out) {
        standardised.read(chosen, out);
        for (Index i = 0; i < out.cols(); ++i) {
            Random random(context.seed, "random signs", chosen[i]);
            auto cells = out.col(i);
            if (how == Scrambling::shifts) {
                std::rotate(cells.begin(), cells.begin() + random.below(cells.size()), cells.end());
            } else {
                for (double& cell : cells) cell *= random.sign();
            }
        }
    };
    const Columns scrambled(standardised.rows(), standardised.placement(), scramble);
    return GramSpectrum(stored_if_small(scrambled, context.threads), context).values()[0];
}

}  // namespace

Index dimensions_above(double edge, GramSpectrum& spectrum, const Context& context) {
    spectrum.extend_below(edge, context);
    return (spectrum.values().array() > edge).count();
}

NullModel null_model_of_noise(const Sample& standardised, GramSpectrum& spectrum, std::optional<SplitScheme> scheme,
                              const Context& context) {
    NullModel model(standardised, scheme);
    if (model.memory() == 0) return model;
    const Index p = standardised.variable_count();
    const Index clear = dimensions_above(model.eigenvalue(p), spectrum, context);
    if (clear == 0) return model;
    return model.beyond(standardised, spectrum.components(clear, context));
}

Signal find_signal(const Sample& sample, GramSpectrum& spectrum, const NullModel& null_model, const Context& context) {
    const Columns& standardised = sample.columns();
    const Index p = standardised.cols();
    Signal signal{.noise_edge = null_model.eigenvalue(p)};
    const bool tries_pairs = p <= rules::most_variables_for_pairs;
    const double largest_value = spectrum.values()[0];
    const bool is_close_call = largest_value > signal.noise_edge && largest_value < 2 * signal.noise_edge;
    const Vector kurtoses =
        sample.has_observations() && (tries_pairs || is_close_call) ? excess_kurtoses(standardised, context) : Vector();
    const auto outdo = [&](Scrambling how) {
        const double margin = null_model.eigenvalue(p, 0, rules::two_draws_deviate) / null_model.eigenvalue(p, 0, 0);
        signal.noise_edge = std::max(signal.noise_edge, margin * eigenvalue_when_scrambled(standardised, how, context));
    };
    if (is_close_call && kurtoses.size() > 0 && kurtoses.mean() > rules::heavy_kurtosis) outdo(Scrambling::signs);
    // A short series shows less memory than it has.
    if (is_close_call && null_model.memory() > 0) outdo(Scrambling::shifts);
    signal.dimensions = dimensions_above(signal.noise_edge, spectrum, context);
    std::vector<Index> doubtful = indices(p);
    const auto admit = [&](const Vector& evidence, double least) {
        std::vector<Index> rest;
        for (Index i = 0; i < evidence.size(); ++i)
            (evidence[i] > least ? signal.variables : rest).push_back(doubtful[i]);
        doubtful = std::move(rest);
    };
    if (signal.dimensions > 0) {
        Vector deviates = explained_shares(spectrum, signal.dimensions, context);
        for (double& value : deviates) value = null_model.share_deviate(value, signal.dimensions);
        admit(deviates, least_related_deviate(deviates, rules::strict_level));
    }
    if (tries_pairs) {
        Vector largest = largest_correlations(standardised, doubtful, context, kurtoses);
        if (signal.dimensions == 0) {
            // Where pairs are the only evidence of structure, a single false one would be too many.
            admit(largest, null_model.correlation(rules::strict_level, static_cast<double>(pair_count(p))));
        } else {
            for (double& value : largest) value = null_model.correlation_deviate(value, static_cast<double>(p - 1));
            admit(largest, least_related_deviate(largest, rules::strict_level));
        }
        std::ranges::sort(signal.variables);
    }
    // A factor can show in the eigenvalues and yet be too weak to show in most single variables.
    if (std::ssize(signal.variables) < 2 * signal.dimensions) signal.variables = indices(p);
    return signal;
}

}  // namespace covey
