#include "methods/comggl/edges.hpp"

#include "kernels/dense.hpp"
#include "methods/comggl/communities.hpp"

#include <cmath>
#include <utility>

namespace covey {

Matrix edge_strengths(const Matrix& precision) { return weighted_strengths(precision, {}); }

std::vector<Index> edge_degrees(const Matrix& precision) {
    std::vector<Index> degrees(precision.cols());
    for (Index a = 0; a < precision.cols(); ++a) degrees[a] = (precision.col(a).array() != 0).count() - 1;
    return degrees;
}

Index edge_count(const Matrix& precision) {
    return ((precision.array() != 0).count() - (precision.diagonal().array() != 0).count()) / 2;
}

Record edge_table(const Matrix& precision, const std::vector<std::string>& names) {
    std::vector<std::string> sources;
    std::vector<std::string> targets;
    std::vector<double> partial_correlations;
    std::vector<double> entries;
    for (Index a = 0; a < precision.cols(); ++a) {
        for (Index b = a + 1; b < precision.rows(); ++b) {
            if (precision(b, a) == 0) continue;
            sources.push_back(names[a]);
            targets.push_back(names[b]);
            partial_correlations.push_back(-precision(b, a) / std::sqrt(precision(a, a) * precision(b, b)));
            entries.push_back(precision(b, a));
        }
    }
    Record table;
    table.set("source", std::move(sources)).set("target", std::move(targets));
    table.set("partial_correlation", std::move(partial_correlations)).set("precision", std::move(entries));
    return table;
}

std::optional<Matrix> inverse_correlation(const Matrix& precision) {
    const auto covariance = precision.allFinite() ? invert_positive_definite(precision) : std::nullopt;
    if (!covariance) return std::nullopt;
    const Vector deviations = covariance->diagonal().cwiseSqrt();
    return precision.cwiseProduct(deviations * deviations.transpose());
}

}  // namespace covey
