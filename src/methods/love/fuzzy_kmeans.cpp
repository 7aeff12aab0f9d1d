#include "methods/love/fuzzy_kmeans.hpp"

#include "association/associate.hpp"
#include "core/random.hpp"
#include "methods/love/loadings.hpp"
#include "parallel/tasks.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

namespace covey {
namespace {

Record fuzzy_descent(const Matrix& points, Matrix centres, double fuzziness) {
    constexpr Index most_iterations = 1000;
    constexpr double converged_change = 1e-6;
    const Eigen::ArrayXd lengths = points.colwise().squaredNorm();
    Eigen::ArrayXXd memberships = Eigen::ArrayXXd::Zero(points.cols(), centres.cols());
    double objective = 0;
    bool converged = false;
    for (Index iteration = 0; iteration < most_iterations && !converged; ++iteration) {
        Eigen::ArrayXXd distances = -2 * points.transpose() * centres;
        distances.colwise() += lengths;
        distances.rowwise() += centres.colwise().squaredNorm().array().eval();
        distances = distances.max(1e-14 * lengths.mean());
        Eigen::ArrayXXd next = (distances.colwise() / distances.rowwise().minCoeff().eval()).pow(-1 / (fuzziness - 1));
        next.colwise() /= next.rowwise().sum().eval();
        converged = (next - memberships).abs().maxCoeff() < converged_change;
        memberships = std::move(next);
        const Matrix weights = memberships.pow(fuzziness).max(1e-300);
        objective = (weights.array() * distances).sum();
        centres.noalias() = points * weights;
        centres.array().rowwise() /= weights.colwise().sum().array().eval();
    }
    Record record;
    record.set_matrix("memberships", memberships).set("objective", objective).set("converged", converged);
    return record;
}

}  // namespace

FuzzyResult fuzzy_kmeans(const Sample& sample, const FuzzyOptions& options, const Context& context) {
    constexpr Index starts = 4;
    const Index k = options.clusters;
    if (k < 1 || k > sample.variable_count()) {
        throw InputError(
            fmt::format("`max_clusters` must be from 1 to the number of variables, {}", sample.variable_count()));
    }
    const Matrix points = gram_root_of(sample, options.measure, Scale::covariance, context.threads);
    const std::vector<Record> runs = share_tasks(context, "fuzzy k-means", starts, [&](Index start) {
        std::vector<Index> founders = Random(context.seed, "fuzzy start", start).permutation(points.cols());
        founders.resize(k);
        return fuzzy_descent(points, points(Eigen::all, founders), options.fuzziness);
    });
    const Record& best =
        *std::ranges::min_element(runs, {}, [](const Record& run) { return run.get<double>("objective"); });
    const auto& memberships = best.get<Matrix>("memberships");
    const std::vector<Index> labels = strongest_clusters(memberships, Matrix::Identity(k, k));

    FuzzyResult result{.memberships = memberships(Eigen::all, order_of_appearance(labels, k)),
                       .strongest = Partition(labels),
                       .converged = best.get<bool>("converged")};
    const double even_membership = 1 / static_cast<double>(k);
    result.loadings =
        (result.memberships.array() > options.cutoff.value_or(even_membership)).select(result.memberships, 0);
    for (Index variable = 0; variable < points.cols(); ++variable) {
        result.loadings(variable, result.strongest[variable]) =
            result.memberships(variable, result.strongest[variable]);
    }
    if (!result.converged) context.warn("fuzzy k-means did not converge; try a smaller `fuzziness`");
    if (k > 1 && memberships.maxCoeff() < 1.01 * even_membership) {
        context.warn(
            "the centres of fuzzy k-means merged, so all memberships are near 1 / K; try a smaller `fuzziness`");
    }
    return result;
}

}  // namespace covey
