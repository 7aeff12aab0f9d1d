#include "core/random.hpp"
#include "kernels/dense.hpp"
#include "methods/love/examples.hpp"
#include "methods/love/hold_out.hpp"
#include "methods/love/mixed_rows.hpp"
#include "methods/love/programs.hpp"
#include "reference/love_reference.hpp"

#include <covey/core/error.hpp>

namespace covey {
namespace {

/// A sample with its covariance in working units, and its lists.
struct Prepared {
    explicit Prepared(Matrix values)
        : sample(std::move(values)),
          data(standardise(sample, Measure::pearson, 1)),
          covariance(covariance_of(sample) / (data.unit * data.unit)),
          lists(find_neighbours(data, PureRule::automatic, "neighbours", world_context(2))),
          equal(lists.of(PureRule::equal)),
          parallel(lists.of(PureRule::parallel)) {}

    Sample sample;
    Standardised data;
    Matrix covariance;
    ListsByRule lists;
    SimilarityLists equal;
    SimilarityLists parallel;
};

std::vector<Index> variables_in(const std::vector<Neighbour>& list) {
    std::vector<Index> variables;
    for (const Neighbour& entry : list) variables.push_back(entry.variable);
    return variables;
}

void expect_lists_of_reference(const Prepared& prepared) {
    const Matrix correlation = to_correlation(prepared.covariance);
    const Index length = std::min(listed_neighbours, correlation.rows() - 1);
    for (Index i = 0; i < correlation.rows(); ++i) {
        std::vector<Index> expected = reference::by_falling_size(prepared.covariance, i);
        expected.resize(length);
        ASSERT_EQ(variables_in(prepared.equal[i]), expected);
        expected = reference::by_falling_size(correlation, i);
        expected.resize(length);
        ASSERT_TRUE(std::ranges::is_permutation(variables_in(prepared.parallel[i]), expected));
        for (const Neighbour& entry : prepared.parallel[i]) {
            ASSERT_NEAR(-entry.similarity, reference::row_sine(correlation, i, entry.variable), 1e-6);
        }
    }
}

TEST(LoveNeighboursOnRanks, EqualThoseOfTheStoredMatrix) {
    expect_lists_of_reference(Prepared(love_draw(1, {{"samples", "60"}, {"variables", "803"}}).data.values));
    expect_lists_of_reference(
        Prepared(love_draw(2, {{"samples", "200"}, {"variables", "12"}, {"clusters", "2"}}).data.values));
}

TEST(LoveNeighbours, ResolveDifferencesBelowSinglePrecision) {
    Random random(1, "near ties");
    Matrix values = random.normal_matrix(40, 200);
    const Vector common = random.normal_matrix(40, 1);
    values.leftCols(60) = (1e-4 * values.leftCols(60)).colwise() + common;
    const Prepared prepared(values);
    const Matrix correlation = to_correlation(prepared.covariance);
    for (Index i = 0; i < 60; ++i) {
        std::vector<Index> expected = reference::by_falling_size(correlation, i);
        expected.resize(listed_neighbours);
        EXPECT_TRUE(std::ranges::is_permutation(variables_in(prepared.parallel[i]), expected));
    }
}

TEST(LoveNeighbours, AreFoundAmongPeriodicClustersAndBesideConstants) {
    // Members of a cluster all fall on the same one of the screen's peaks.
    Random random(1, "periodic");
    Matrix values = random.normal_matrix(50, 32).replicate(1, 40) + 0.3 * random.normal_matrix(50, 1280);
    values.col(3).setZero();
    values.col(700).setZero();
    const Prepared prepared(values);
    for (Index i = 0; i < values.cols(); ++i) {
        std::vector<Index> expected = reference::by_falling_size(prepared.covariance, i);
        expected.resize(listed_neighbours);
        ASSERT_EQ(variables_in(prepared.equal[i]), expected) << i;
    }
}

TEST(LoveStepsOnRanks, AViewOfLargeDataHasTheNumbersOfTheStoredShares) {
    // More than a rank stores of a working copy, unless the ranks share it.
    const Sample whole(Random(1, "large").normal_matrix(1000, 40).replicate(1, 80));
    const Sample shared = Sample(whole).shared_out(world_context().comm);
    const std::vector<Index> units = indices_in({3, 1000});
    const Standardised view = standardise_units(whole, units, Measure::pearson, 1, 1);
    const Standardised shares = standardise_units(shared, units, Measure::pearson, 1, 1);
    EXPECT_FALSE(view.columns.is_stored());
    EXPECT_EQ(shares.columns.is_stored(), shares.columns.is_shared_out());
    const std::vector<Index> chosen{3199, 0, 1601};
    EXPECT_TRUE(all_near(view.columns.gather(chosen), shares.columns.gather_on_all(chosen), 0));
    EXPECT_TRUE(all_near(view.columns.gather(chosen).colwise().norm(), Matrix::Ones(1, 3), 1e-14));
    EXPECT_TRUE(all_near(view.deviations, shares.deviations, 0));
}

TEST(LoveStepsOnRanks, SelectAmongMoreGroupsThanEveryRankKeeps) {
    Random random(1, "pairs");
    const Sample sample(random.normal_matrix(2000, 3).replicate(1, 400) + random.normal_matrix(2000, 1200));
    const Standardised data = standardise(Sample(sample).shared_out(world_context().comm), Measure::pearson, 1);
    std::vector<PureGroup> pairs;
    for (Index first = 0; first < 600; ++first) pairs.push_back({{first, first + 600}, Vector::Ones(2)});
    const Anchors anchors = independent_groups(data, PureRule::parallel, pairs, 2000, std::nullopt, world_context(2));
    EXPECT_TRUE(all_near(anchors.latent_covariance, Matrix::Identity(3, 3) / 2, 0.1));
    EXPECT_TRUE(all_near(anchors.proxies,
                         measure_groups(data, PureRule::parallel, anchors.groups, world_context()).proxies, 1e-13));
}

TEST(LovePureGroups, EqualThoseOfTheStoredMatrixAlsoBeyondTheLists) {
    for (const char* design : {"signed", "disjoint"}) {
        const Prepared prepared(
            love_draw(3, {{"design", design}, {"variables", "150"}, {"clusters", "4"}}).data.values);
        const std::vector tolerances{0.0, 0.01, 0.03, 0.06, 0.1, 0.2, 2.0};
        const auto found =
            find_pure_groups(prepared.data, prepared.equal, PureRule::equal, tolerances, world_context());
        for (Index i = 0; const double tolerance : tolerances) {
            std::vector<std::vector<Index>> groups;
            for (const PureGroup& group : found[i++]) groups.push_back(group.members);
            std::vector<std::vector<Index>> expected = reference::pure_groups(prepared.covariance, tolerance);
            EXPECT_EQ(groups, expected) << design << " at " << tolerance;
        }
    }
}

TEST(LoveSteps, FollowThePapersEquations) {
    const Prepared prepared(love_draw(4, {{"variables", "60"}, {"clusters", "6"}}).data.values);
    const auto groups = find_pure_groups(prepared.data, prepared.equal, PureRule::equal, {0.05}, world_context())[0];
    const Anchors anchors = measure_groups(prepared.data, PureRule::equal, groups, world_context());
    ASSERT_EQ(anchors.cluster_count(), 6);
    Matrix pure = Matrix::Zero(60, 6);
    for (Index k = 0; k < 6; ++k) pure(groups[k].members, k) = groups[k].loadings;
    ASSERT_TRUE(pure.bottomRows(30).isZero());
    const Matrix latent = reference::latent_covariance(prepared.covariance, pure);
    EXPECT_TRUE(all_near(anchors.latent_covariance, latent, 1e-12));

    const Matrix precision = latent_inverse(latent, 0.01, world_context());
    const auto estimate = [&](MixedRule rule) {
        return estimate_loadings(prepared.data, anchors, {rule, precision, 0.05, 0.15}, world_context());
    };
    const Matrix targets =
        pure.cwiseAbs().colwise().sum().cwiseInverse().asDiagonal() * pure.transpose() * prepared.covariance;
    const Matrix mixed_targets = targets.rightCols(30);
    const Eigen::ArrayXXd rough = precision * mixed_targets;
    EXPECT_TRUE(all_near(estimate(MixedRule::soft).rightCols(30), rough.sign() * (rough.abs() - 0.15).max(0), 1e-12));
    EXPECT_TRUE(all_near(estimate(MixedRule::hard).rightCols(30), (rough.abs() > 0.15).select(rough, 0), 1e-12));
    const Matrix misses = latent * estimate(MixedRule::dantzig).rightCols(30) - mixed_targets;
    EXPECT_NEAR(misses.cwiseAbs().maxCoeff(), 0.05, 1e-8);
    // Least squares leaves no gradient on the support.
    for (const MixedRule rule : {MixedRule::refit, MixedRule::stepwise}) {
        const Matrix loadings = estimate(rule).rightCols(30);
        const Matrix weights = invert_positive_definite(anchors.proxy_covariance).value_or(Matrix());
        const Matrix gradient = latent * weights * (latent * loadings - mixed_targets);
        EXPECT_GT((loadings.array() != 0).count(), 60);
        EXPECT_LT(gradient.cwiseProduct(loadings).cwiseAbs().maxCoeff(), 1e-12);
    }
}

/// Runs a search against a made-up loss and number of clusters.
ToleranceCurve searched(const std::function<double(double)>& loss, double loses_clusters_above = 1e9) {
    return search_tolerance(PureRule::equal, 1, [&](const std::vector<double>& tolerances) {
        std::vector<ToleranceTrial> trials;
        for (const double tolerance : tolerances)
            trials.push_back({loss(tolerance), tolerance > loses_clusters_above ? 5.0 : 10.0});
        return trials;
    });
}

TEST(LoveToleranceSearch, WidensToAMinimumOnEitherSide) {
    for (const double optimum : {1.0 / 32, 0.5, 8.0}) {
        const ToleranceCurve curve = searched([&](double tolerance) { return 1 + std::abs(tolerance - optimum); });
        EXPECT_NEAR(curve.tolerances[curve.best], optimum, 1e-12);
        EXPECT_FALSE(curve.at_edge);
        EXPECT_TRUE(std::ranges::is_sorted(curve.tolerances));
    }
}

TEST(LoveToleranceSearch, AdmitsAnEdgeAndShunsLostClusters) {
    const auto falling = [](double tolerance) { return 1 / tolerance; };
    EXPECT_TRUE(searched(falling).at_edge);
    const ToleranceCurve curve = searched(falling, 0.55);
    EXPECT_NEAR(curve.tolerances[curve.best], 0.5, 1e-12);
}

TEST(LoveSteps, StandardiseAPartLikeASampleOfItsOwn) {
    const Sample sample(Random(1, "part").normal_matrix(10, 4));
    const std::vector<Index> units{1, 2, 5, 8, 9};
    const Standardised expected = standardise(sample.with_units(units), Measure::pearson, 1);
    const Standardised part = standardise_units(sample, units, Measure::pearson, 2, 1);
    EXPECT_TRUE(all_near(part.columns.whole(), expected.columns.whole(), 1e-14));
    EXPECT_TRUE(all_near(2 * part.deviations, expected.unit * expected.deviations, 1e-14));
}

TEST(LoveHoldOutError, EqualsThatOfTheStoredMatrices) {
    Random random(1, "error");
    for (const Index rows : {170, 400}) {
        const Matrix columns = random.normal_matrix(rows, 300);
        const Matrix loadings = random.normal_matrix(3, 300).cwiseMax(0);
        const Matrix root = random.normal_matrix(3, 3);
        const Matrix latent = root.transpose() * root;
        Matrix misses = columns.transpose() * columns - loadings.transpose() * latent * loadings;
        misses.diagonal().setZero();
        const HeldOutColumns test{Columns(columns), columns.colwise().squaredNorm(),
                                  gram_energy(Columns(columns), world_context())};
        EXPECT_NEAR(off_diagonal_error(test, loadings, latent, world_context()), misses.norm() / std::sqrt(300 * 299),
                    1e-10);
    }
}

TEST(LoveProgramsOnRanks, InvertExactlyWithoutTolerance) {
    const Matrix root = Random(1, "covariance").normal_matrix(30, 7);
    const Matrix covariance = 1e6 * root.transpose() * root;
    const Matrix identity = Matrix::Identity(7, 7);
    EXPECT_TRUE(all_near(joint_inverse(covariance, 0).value_or(identity) * covariance, identity, 1e-8));
    EXPECT_TRUE(
        all_near(columnwise_inverse(covariance, 0, world_context(2)).value_or(identity) * covariance, identity, 1e-8));
}

TEST(LovePrograms, ReachTheOptimumKnownForADiagonalMatrix) {
    // |2 w - 1| <= 0.5 t and w <= t give t = w = 1 / 2.5.
    const Matrix covariance = 2 * Matrix::Identity(3, 3);
    EXPECT_TRUE(all_near(joint_inverse(covariance, 0.5).value_or(Matrix()), covariance / 5, 1e-9));
    EXPECT_TRUE(
        all_near(columnwise_inverse(covariance, 0.5, world_context()).value_or(Matrix()), covariance / 5, 1e-9));
    EXPECT_TRUE(all_near(dantzig_selector(covariance, Eigen::Vector3d(2, -0.2, -1), 0.5),
                         Eigen::Vector3d(0.75, 0, -0.25), 1e-9));
}

TEST(LoveProgramsOnRanks, RefuseWhatIsInfeasible) {
    EXPECT_THROW(latent_inverse(Matrix::Ones(2, 2), 0, world_context()), InputError);
    EXPECT_THROW(latent_inverse(Matrix::Ones(30, 30), 0, world_context()), InputError);
    EXPECT_THROW(dantzig_selector(Matrix::Ones(2, 2), Eigen::Vector2d(1, -1), 0.1), InputError);
    EXPECT_TRUE(latent_inverse(Matrix::Ones(2, 2), 0.1, world_context()).allFinite());
}

}  // namespace
}  // namespace covey
