#include "solvers/graphical_lasso.hpp"

#include "association/associate.hpp"
#include "core/random.hpp"
#include "kernels/dense.hpp"
#include "solvers/precision_admm.hpp"
#include "support/support.hpp"

#include <covey/core/error.hpp>

#include <cmath>
#include <limits>

namespace covey {
namespace {

Matrix correlation_of_rows(Matrix rows) {
    Matrix correlation =
        dense(*associate(Sample(std::move(rows)), Measure::pearson, Scale::correlation, {}), Context{});
    correlation.diagonal().setOnes();
    return correlation;
}

Partition every_third(Index size) {
    std::vector<Index> labels = indices(size);
    for (Index& label : labels) label %= 3;
    return Partition(labels);
}

/// Three interleaved groups, whose common factors have loadings 0, `strength` and twice that.
Matrix three_factor_correlation(Index samples, Index size, double strength, Index draw) {
    Random random(1, "three factors", draw);
    const Matrix factors = random.normal_matrix(samples, 3);
    Matrix rows = random.normal_matrix(samples, size);
    for (Index a = 0; a < size; ++a) rows.col(a) += strength * static_cast<double>(a % 3) * factors.col(a % 3);
    return correlation_of_rows(rows);
}

/// Zero exactly at the minimiser: a proximal gradient step must leave it in place. Shares no code with the solvers.
double proximal_step_length(const Matrix& correlation, const PrecisionPenalty& penalty, const Matrix& precision) {
    const Matrix stepped = precision - correlation + invert_positive_definite(precision).value_or(Matrix());
    Matrix next = stepped.array().sign() * (stepped.array().abs() - penalty.entries.array()).max(0.0);
    next.diagonal().setZero();
    for (const auto& members : penalty.groups.members()) {
        const double norm = next(members, members).norm();
        next(members, members) *= norm > penalty.group_weight ? 1 - penalty.group_weight / norm : 0;
    }
    next.diagonal() = stepped.diagonal();
    return (next - precision).cwiseAbs().maxCoeff();
}

TEST(GraphicalLasso, SolvesTwoVariablesByHand) {
    const Matrix correlation{{1, 0.8}, {0.8, 1}};
    // The covariance 0.8 shrinks by L, and by w / sqrt(2) for the group of two equal entries.
    PrecisionPenalty penalty = uniform_penalty(2, 0.2);
    penalty.group_weight = 0.1 * std::sqrt(2.0);
    const Matrix expected = Matrix{{1, -0.5}, {-0.5, 1}} / 0.75;
    EXPECT_TRUE(all_near(graphical_lasso(correlation, penalty, {.tolerance = 1e-11}).precision, expected, 1e-9));
    EXPECT_GT(optimality_residual(correlation, penalty, Matrix::Identity(2, 2), Matrix::Identity(2, 2)), 0.5);
}

TEST(GraphicalLasso, MeetsTheGroupOptimalityConditions) {
    Index empty_groups = 0;
    Index shrunk_groups = 0;
    for (Index draw = 0; draw < 150; ++draw) {
        SCOPED_TRACE(draw);
        Random random(1, "group penalties", draw);
        const Index size = 4 + random.below(24);
        const Matrix correlation = three_factor_correlation(8 + random.below(60), size, random.uniform(0, 2), draw);
        const double within = random.uniform(0.02, 0.3);
        const PrecisionPenalty penalty = two_level_penalty(every_third(size), within, within * random.uniform(1, 4),
                                                           std::exp(random.uniform(-3, 2)));
        const PrecisionFit fit = graphical_lasso(correlation, penalty, {.tolerance = 1e-9});
        ASSERT_TRUE(fit.converged) << fit.residual;
        ASSERT_EQ(fit.precision, fit.precision.transpose());
        ASSERT_LT(proximal_step_length(correlation, penalty, fit.precision), 1e-8);
        for (const double norm : group_norms(penalty.groups, std::cref(fit.precision))) {
            ++(norm == 0 ? empty_groups : shrunk_groups);
        }
    }
    EXPECT_GT(empty_groups, 50);
    EXPECT_GT(shrunk_groups, 50);
}

TEST(GraphicalLasso, WarmStartsFromAnyPenaltyReachTheSameFit) {
    const Matrix correlation = three_factor_correlation(15, 24, 1, 0);
    const PrecisionPenalty penalty = two_level_penalty(every_third(24), 0.1, 0.3, 0.5);
    const PrecisionFit cold = graphical_lasso(correlation, penalty, {.tolerance = 1e-10});
    for (const double other : {0.01, 0.4, 2.0}) {
        const PrecisionFit start = graphical_lasso(correlation, uniform_penalty(24, other), {});
        EXPECT_TRUE(all_near(graphical_lasso(correlation, penalty, {.tolerance = 1e-10}, &start).precision,
                             cold.precision, 1e-7));
    }
}

TEST(GraphicalLasso, SplitsIntoBlocksUnlessAGroupCouplesThem) {
    Matrix correlation = Matrix::Constant(5, 5, 0.05);
    correlation.diagonal().setOnes();
    correlation(0, 1) = correlation(1, 0) = 0.7;
    correlation(2, 3) = correlation(3, 2) = -0.3;
    PrecisionPenalty penalty = uniform_penalty(5, 0.1);
    EXPECT_EQ(independent_blocks(correlation, penalty), Partition({0, 0, 1, 1, 2}));
    penalty.group_weight = 0.4;  // alone, the second pair would lose its edge
    EXPECT_EQ(independent_blocks(correlation, penalty), Partition({0, 0, 0, 0, 1}));
    const PrecisionFit fit = graphical_lasso(correlation, penalty, {});
    EXPECT_GT(fit.precision(2, 3), 0);
    EXPECT_LT(proximal_step_length(correlation, penalty, fit.precision), 1e-6);
}

TEST(GraphicalLasso, InvertsWithoutAPenaltyAndRefusesASingularMatrix) {
    const Matrix regular = three_factor_correlation(40, 12, 1, 0);
    const Matrix product = graphical_lasso(regular, uniform_penalty(12, 0), {.tolerance = 1e-10}).precision * regular;
    EXPECT_TRUE(all_near(product, Matrix::Identity(12, 12), 1e-7));
    const Matrix singular = three_factor_correlation(8, 12, 1, 0);
    EXPECT_THROW(graphical_lasso(singular, uniform_penalty(12, 0), {}), InputError);
    EXPECT_THROW(precision_by_admm(singular, uniform_penalty(12, 0), {}, Eigensolver::lapack, {}), InputError);
}

TEST(GraphicalLasso, ConvergesWithRepeatedColumnsAndATinyPenalty) {
    Matrix rows = Random(1, "repeated columns").normal_matrix(10, 30);
    rows.col(1) = rows.col(0);
    const Matrix correlation = correlation_of_rows(rows);
    const PrecisionFit fit = graphical_lasso(correlation, uniform_penalty(30, 1e-4), {});
    EXPECT_TRUE(fit.converged) << fit.residual;
    const PrecisionFit cut_short = graphical_lasso(correlation, uniform_penalty(30, 1e-4), {.iterations = 1});
    EXPECT_FALSE(cut_short.converged);
    EXPECT_TRUE(cholesky_upper(cut_short.precision));
}

TEST(PrecisionAdmmOnRanks, AgreesWithCoordinateDescent) {
    const Matrix correlation = three_factor_correlation(50, 70, 0.6, 0);
    for (const double between : {0.3, std::numeric_limits<double>::infinity()}) {
        const PrecisionPenalty penalty = two_level_penalty(every_third(70), 0.15, between, 1.5);
        const PrecisionFit expected = graphical_lasso(correlation, penalty, {});
        const PrecisionFit fit = precision_by_admm(correlation, penalty, {}, Eigensolver::scalapack, world_context());
        EXPECT_TRUE(fit.converged);
        EXPECT_EQ(fit.precision, fit.precision.transpose());
        EXPECT_TRUE(all_near(fit.precision, expected.precision, 1e-5));
    }
}

}  // namespace
}  // namespace covey
