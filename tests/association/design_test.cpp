#include "association/design.hpp"
#include "association/ranks.hpp"
#include "association/score_sketch.hpp"
#include "core/random.hpp"
#include "parallel/columns/products.hpp"
#include "support/columns.hpp"

#include <Eigen/QR>

namespace covey {
namespace {

/// A slope far from 0, three groups, and a copy of one of them.
Matrix awkward_covariates(Index rows) {
    Matrix covariates = Matrix::Zero(rows, 5);
    covariates.col(0) = Random(1, "slope").normal_matrix(rows, 1).array() + 1e4;
    for (Index row = 0; row < rows; ++row) covariates(row, 1 + row % 3) = 1;
    covariates.col(4) = covariates.col(1);
    return covariates;
}

Matrix plain_residuals(const Matrix& values, const Matrix& covariates) {
    Matrix terms = covariates.leftCols(4);
    terms.col(0).array() -= terms.col(0).mean();
    return values - terms * terms.householderQr().solve(values);
}

TEST(DesignOnRanks, ResidualsAndTheirProductsMatchThePlainOnesAndStaySparse) {
    const Matrix normal = Random(1, "cells").normal_matrix(41, 700);
    const Matrix values = (normal.array() > 0.8).select(normal, 0);
    const Matrix covariates = awkward_covariates(values.rows());
    const Matrix plain = plain_residuals(values, covariates);
    const Matrix vectors = Random(2, "vectors").normal_matrix(values.rows(), 7);
    const Matrix coefficients = Random(2, "coefficients").normal_matrix(7, values.cols());
    const std::vector<Index> rows{4, 0, 4, 36, 9, 10};
    const std::vector<Index> probes{699, 5, 300};
    for (const Columns& held : held_in_every_way(values)) {
        const Context context = world_context(2);
        const Columns residuals = Design(covariates).residuals(held, 2);
        EXPECT_EQ(residuals.is_sparse(), held.is_sparse());
        EXPECT_TRUE(all_near(residuals.whole(), plain, 1e-10));
        EXPECT_TRUE(all_near(residuals.with_rows(rows).whole(), plain(rows, Eigen::indexing::all), 1e-10));
        EXPECT_TRUE(all_near(squared_lengths_of(residuals, 2), plain.colwise().squaredNorm().transpose(), 1e-9));
        const Columns units = unit_columns(residuals, true, 2);
        const Matrix plain_units = plain.colwise().normalized();
        EXPECT_TRUE(all_near(products_with(units, vectors, context), vectors.transpose() * plain_units, 1e-9));
        EXPECT_TRUE(
            all_near(combinations_of(units, coefficients, context), plain_units * coefficients.transpose(), 1e-9));
        EXPECT_TRUE(all_near(Multiplier(units.broadcast(indices(plain.cols())), probes)(indices(plain.cols())),
                             plain_units(Eigen::indexing::all, probes).transpose() * plain_units, 1e-9));
    }
}

TEST(ScoreSketch, FollowsTheNormalScoresOfSkewedAndTiedValues) {
    const Vector normal = Random(3, "values").normal_matrix(20000, 1);
    for (const Vector& values : {Vector((3 * normal).array().exp()), Vector(normal.array().round().max(0))}) {
        const ScoreSketch sketch(values.head(4000));
        const Vector exact = rank_scores(values.size(), Measure::normal_scores)(doubled_ranks(values));
        const auto unit = [](const Vector& scores) { return Vector(scores.array() - scores.mean()).normalized(); };
        EXPECT_GT(unit(values.unaryExpr(sketch)).dot(unit(exact)), 0.995);
    }
}

}  // namespace
}  // namespace covey
