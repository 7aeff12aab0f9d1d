#include "methods/modules/whitening.hpp"

#include "core/range.hpp"
#include "solvers/gram_spectrum.hpp"

namespace covey {

Whitened whiten(Matrix centred, const Context& context) {
    for (auto column : centred.colwise()) column.normalize();
    const GramSpectrum spectrum(centred, context);
    const Index rank = std::max<Index>(1, (spectrum.values().array() > 0).count());
    const Eigen::ArrayXd values = spectrum.values().head(rank);
    // The correlations have a trace of p.
    const Eigen::ArrayXd weights = values / (values + static_cast<double>(centred.cols()) / static_cast<double>(rank));
    Whitened whitened{spectrum.coordinates(rank, indices(centred.cols()), context),
                      values[0] > 0 ? weights.sum() * weights.sum() / weights.square().sum() : 1};
    const Eigen::ArrayXd roots = weights.sqrt();
    for (Index a = 0; a < centred.cols(); ++a) {
        auto direction = whitened.directions.col(a);
        // A variable that is constant in these samples has only rounding for a direction.
        direction.array() *= roots * (centred.col(a).isZero(0) ? 0 : 1);
        direction.normalize();
    }
    return whitened;
}

}  // namespace covey
