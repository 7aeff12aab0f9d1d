#include "methods/factor/one_factor.hpp"

#include "methods/factor/rules.hpp"

#include <cmath>

namespace covey {
namespace {

Vector noise_variances_beside(const Vector& loadings) { return (1 - loadings.array().square()).max(1e-3); }

/// Principal-axis iteration: power steps on the correlations with the noise taken off their diagonal.
Vector settled_loadings(const Columns& standardised, Vector loadings, const Context& context) {
    constexpr int steps = 20;
    for (int step = 0; step < steps; ++step) {
        const Vector axis = loadings.normalized();
        const Matrix score = combinations_of(standardised, axis.transpose(), context);
        const Vector image = products_with(standardised, score, context).transpose() -
                             noise_variances_beside(loadings).cwiseProduct(axis);
        loadings = image.normalized() * std::sqrt(image.norm());
    }
    return loadings;
}

Vector eigenvalues_over_noise(const Columns& standardised, const Vector& loadings, const Context& context) {
    return GramSpectrum(standardised.scaled(noise_variances_beside(loadings).cwiseSqrt().cwiseInverse()), context)
        .values();
}

/// Unit columns without what the square and cube of the score add to a straight line.
Columns straightened(const Columns& standardised, const Vector& loadings, const Context& context) {
    const Vector score = combinations_of(standardised, loadings.normalized().transpose(), context).normalized() *
                         std::sqrt(standardised.rows());
    Matrix powers(score.size(), 4);
    powers << Vector::Ones(score.size()), score, score.array().square(), score.array().cube();
    const Matrix bends = orthonormal_columns(std::move(powers)).rightCols(2);
    const auto read = [standardised, bends](std::span<const Index> chosen, MatrixRef out) {
        standardised.read(chosen, out);
        for (auto column : out.colwise()) {
            column -= bends * (bends.transpose() * column);
            column.normalize();
        }
    };
    return {standardised.rows(), standardised.placement(), read};
}

}  // namespace

bool is_second_minor(const Vector& eigenvalues) {
    return eigenvalues[1] - 1 < rules::minor_share * (eigenvalues[0] - 1);
}

OneFactorTest test_one_factor(const Sample& standardised, const GramSpectrum& spectrum, const NullModel& null_model,
                              const Context& context) {
    const Columns& columns = standardised.columns();
    const Index p = columns.cols();
    // One factor can fit any three variables.
    if (p < 4) return {};
    const Vector loadings =
        settled_loadings(columns, spectrum.first_vector(context) * std::sqrt(spectrum.values()[0]), context);
    const Vector values = eigenvalues_over_noise(columns, loadings, context);
    const double edge = null_model.eigenvalue(p, 1, rules::second_factor_deviate);
    // Two equal groups whose factors correlate by r have excesses over 1 in the ratio (1 - r) / (1 + r).
    const double ratio = (edge - 1) / std::max(values[0] - 1, edge - 1);
    const OneFactorTest one{.resolved_correlation = (1 - ratio) / (1 + ratio)};
    if (values[1] <= edge) return one;
    if (is_second_minor(values) && standardised.has_observations() && !columns.is_sparse()) {
        const Columns straight = straightened(columns, loadings, context);
        const double left = eigenvalues_over_noise(straight, settled_loadings(straight, loadings, context), context)[1];
        // Two powers do not take out the whole of a bend.
        if (left - edge <= rules::unexplained_bend * (values[1] - edge)) return one;
    }
    const Index clear = (values.array() > null_model.eigenvalue(p, 1, rules::signal_deviate)).count();
    return {.factors = std::max<Index>(2, clear)};
}

}  // namespace covey
