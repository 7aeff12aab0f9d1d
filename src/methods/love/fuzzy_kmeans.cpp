#include "methods/love/fuzzy_kmeans.hpp"

#include "association/associate.hpp"
#include "core/random.hpp"
#include "methods/love/loadings.hpp"
#include "parallel/columns/products.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

namespace covey {
namespace {

/// The variables, the longest with length 1.
struct FuzzyPoints {
    Columns columns;
    Vector squared_lengths;
};

FuzzyPoints fuzzy_points(const Sample& sample, Measure measure, int threads) {
    const Columns root = gram_columns(sample, measure, Scale::covariance, threads);
    const Vector squares = squared_lengths_of(root, threads);
    const double scale = inverse_or_zero(std::sqrt(squares.maxCoeff()));
    return {stored_if_small(root.scaled(Vector::Constant(root.cols(), scale)), threads), squares * scale * scale};
}

/// For each variable its K memberships, their powers, and its term of the objective.
Matrix assign_to_centres(const FuzzyPoints& points, const Matrix& centres, double fuzziness, const Context& context) {
    const Index k = centres.cols();
    const Eigen::ArrayXd centre_squares = centres.colwise().squaredNorm();
    const double least_distance = 1e-14 * points.squared_lengths.mean();
    return per_column(points.columns, 2 * k + 1, context, [&](Range piece, MatrixRef out) {
        Matrix buffer;
        Eigen::ArrayXXd distances = -2 * points.columns.view(piece, buffer).transpose() * centres;
        distances.colwise() += points.squared_lengths.segment(piece.begin, piece.size()).array();
        distances.rowwise() += centre_squares.transpose();
        distances = distances.max(least_distance);
        Eigen::ArrayXXd memberships =
            (distances.colwise() / distances.rowwise().minCoeff().eval()).pow(-1 / (fuzziness - 1));
        memberships.colwise() /= memberships.rowwise().sum().eval();
        const Eigen::ArrayXXd weights = memberships.pow(fuzziness).max(1e-300);
        const Eigen::ArrayXd terms = (weights * distances).rowwise().sum();
        out << memberships.transpose().matrix(), weights.transpose().matrix(), terms.transpose().matrix();
    });
}

Record fuzzy_descent(const FuzzyPoints& points, Matrix centres, double fuzziness, const Context& context) {
    constexpr Index most_iterations = 1000;
    constexpr double converged_change = 1e-6;
    const Index k = centres.cols();
    Matrix memberships = Matrix::Zero(k, points.columns.cols());
    double objective = 0;
    bool converged = false;
    for (Index iteration = 0; iteration < most_iterations && !converged; ++iteration) {
        const Matrix assigned = assign_to_centres(points, centres, fuzziness, context);
        converged = (assigned.topRows(k) - memberships).cwiseAbs().maxCoeff() < converged_change;
        memberships = assigned.topRows(k);
        objective = assigned.row(2 * k).sum();
        const auto weights = assigned.middleRows(k, k).array();
        centres = combinations_of(points.columns, weights.colwise() / weights.rowwise().sum().eval(), context);
    }
    Record record;
    record.set_matrix("memberships", memberships.transpose()).set("objective", objective).set("converged", converged);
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
    const FuzzyPoints points = fuzzy_points(sample, options.measure, context.threads);
    const auto descend = [&](Index start, const Context& own) {
        std::vector<Index> founders = Random(context.seed, "fuzzy start", start).permutation(sample.variable_count());
        founders.resize(k);
        return fuzzy_descent(points, points.columns.gather_on_all(founders), options.fuzziness, own);
    };
    const std::vector<Record> runs = share_passing_tasks(points.columns, context, "fuzzy k-means", starts, descend);
    const Record& best =
        *std::ranges::min_element(runs, {}, [](const Record& run) { return run.get<double>("objective"); });
    const auto& memberships = best.get<Matrix>("memberships");
    const std::vector<Index> labels = strongest_clusters(memberships, Matrix::Identity(k, k));

    FuzzyResult result{.memberships = memberships(Eigen::indexing::all, order_of_appearance(labels, k)),
                       .strongest = Partition(labels),
                       .converged = best.get<bool>("converged")};
    const double even_membership = 1 / static_cast<double>(k);
    result.loadings =
        (result.memberships.array() > options.cutoff.value_or(even_membership)).select(result.memberships, 0);
    for (Index variable = 0; variable < sample.variable_count(); ++variable) {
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
