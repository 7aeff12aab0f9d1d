#include "methods/cod/cod.hpp"

#include "association/associate.hpp"
#include "association/surrogates.hpp"
#include "core/random.hpp"
#include "methods/cod/distances.hpp"
#include "methods/cod/draws.hpp"
#include "methods/cod/losses.hpp"
#include "reference/cod.hpp"
#include "support/support.hpp"

#include <covey/core/error.hpp>

namespace covey {
namespace {

Partition clusters_of_matrix(const Matrix& correlations, double threshold) {
    return cod(sample_from_covariance(correlations, 100, "example", world_context()),
               {.distance = CodDistance::correlation, .threshold = threshold}, world_context())
        .partition;
}

TEST(CodOnRanks, MatchesTheCordPackage) {
    COVEY_NEED_TEST_DATA();
    const Sample sample(PlainCsv("expected/small.csv").numbers());
    const auto correlations = associate(sample, Measure::pearson, Scale::correlation, {});
    EXPECT_TRUE(all_near(cod_distances(*correlations, false, world_context()),
                         PlainCsv("expected/small_cord_distance.csv").numbers(), 1e-10));
    const PlainCsv expected("expected/small_cord_clusters.csv");
    for (const std::string& column : std::span(expected.header).subspan(1)) {
        const CodOptions options{.distance = CodDistance::correlation,
                                 .measure = column.starts_with("kendall") ? Measure::kendall : Measure::pearson,
                                 .threshold = std::stod(column.substr(column.find('_') + 1))};
        EXPECT_EQ(cod(sample, options, world_context()).partition, expected.partition(column)) << column;
    }
}

TEST(CodOnRanks, MatchesTheCordPackageOnStocksByEveryPath) {
    COVEY_NEED_TEST_DATA();
    const Sample sample(PlainCsv("data/sp500.csv").numbers());
    const Partition expected = PlainCsv("expected/sp500_cord_pearson_0.14.csv").partition("cluster");
    for (const CodPath path : {CodPath::all_pairs, CodPath::pruned, CodPath::streamed}) {
        const CodOptions options{.distance = CodDistance::correlation, .threshold = 0.14, .path = path};
        EXPECT_EQ(cod(sample, options, world_context()).partition, expected);
    }
}

TEST(CodOnRanks, SolvesTheCordPapersExamples) {
    const Matrix first{{1, .25, .26, .26}, {.25, 1, .26, .26}, {.26, .26, 1, .25}, {.26, .26, .25, 1}};
    const Matrix second{{1, -.5, 0, 0}, {-.5, 1, 0, 0}, {0, 0, 1, -.5}, {0, 0, -.5, 1}};
    EXPECT_EQ(clusters_of_matrix(first, 0), Partition({0, 0, 1, 1}));
    EXPECT_EQ(clusters_of_matrix(first, 0.0099), Partition({0, 0, 1, 1}));
    EXPECT_EQ(clusters_of_matrix(first, 0.01), Partition({0, 0, 0, 0}));
    EXPECT_EQ(clusters_of_matrix(second, 0.49), Partition({0, 0, 1, 1}));
    const CodResult result = cod(sample_from_covariance(first, 100, "example", world_context()),
                                 {.distance = CodDistance::correlation, .clusters = 2}, world_context());
    EXPECT_TRUE(all_near(result.latent_covariance, Matrix{{.25, .26}, {.26, .25}}, 1e-15));
    EXPECT_TRUE(all_near(result.noise_variances, Vector::Constant(4, 0.75), 1e-15));
}

TEST(CodOnRanks, DistancesMatchThePlainLoopAtAnySize) {
    for (const Index p : {3, 17, 193, 401}) {
        const Matrix data = draw("m1", 30, p, 3, p).data;
        const auto association = associate(Sample(data), Measure::pearson, Scale::covariance, {});
        for (const bool scaled : {false, true}) {
            const Matrix distances = cod_distances(*association, scaled, world_context(2));
            EXPECT_TRUE(all_near(distances, reference::cod_distances(reference::covariance(data), scaled), 1e-10));
            EXPECT_EQ(distances, cod_distances(*association, scaled, Context()));
        }
    }
}

TEST(Cod, EveryLossAndKindOfSplitRecoversClearClusters) {
    const Draw drawn = draw("m1", 1500, 60, 5, 4);
    for (const CodLoss loss : {CodLoss::frobenius, CodLoss::cod, CodLoss::cord}) {
        EXPECT_EQ(cod(drawn.data, {.rule = CodRule::either, .loss = loss}).partition, drawn.truth);
        EXPECT_EQ(cod(drawn.data, {.loss = loss, .holdout_rows = 900}).partition, drawn.truth);
        EXPECT_EQ(cod(drawn.data, {.loss = loss, .split_scheme = SplitScheme::blocks}).partition, drawn.truth);
    }
    const Draw copula = draw("copula", 600, 60, 5, 4);
    for (const Measure measure : {Measure::spearman, Measure::kendall, Measure::normal_scores}) {
        EXPECT_EQ(cod(copula.data, {.distance = CodDistance::fisher, .measure = measure}).partition, copula.truth);
    }
}

TEST(Cod, IgnoresUnitsAndOffsets) {
    const Draw drawn = draw("m1", 300, 60, 5, 6);
    for (const CodDistance distance : {CodDistance::scaled, CodDistance::correlation, CodDistance::covariance}) {
        const Partition expected = cod(drawn.data, {.distance = distance}).partition;
        EXPECT_EQ(cod(drawn.data * 1e-8, {.distance = distance}).partition, expected);
        EXPECT_EQ(cod(drawn.data * 1e8, {.distance = distance}).partition, expected);
        EXPECT_EQ(cod((drawn.data.array() + 1e9).matrix(), {.distance = distance}).partition, expected);
    }
}

TEST(CodOnRanks, CopiesOfAVariableAreAtDistanceZero) {
    Matrix data = Random(1, "copies").normal_matrix(50, 6);
    data.col(3) = data.col(0) + 1e-15 * data.col(3);
    data.col(1) = data.col(0);
    data.col(2) = 3 * data.col(0);
    const Matrix distances =
        cod_distances(*associate(Sample(data), Measure::pearson, Scale::covariance, {}), true, world_context());
    EXPECT_TRUE((distances.array() >= 0 && distances.array() <= 1).all());
    EXPECT_EQ(distances(0, 1), 0);
    EXPECT_EQ(distances(0, 3), 0);
    for (const CodPath path : {CodPath::all_pairs, CodPath::pruned}) {
        EXPECT_EQ(cod(Sample(data), {.threshold = 0, .path = path}, world_context()).partition,
                  Partition({0, 0, 1, 0, 2, 3}));
    }
}

TEST(CodOnRanks, LossesMatchTheirDefinitions) {
    const Index p = 21;
    const Matrix data = draw("m1", 16, p, 3, 1).data;
    const Matrix train = reference::covariance(data.topRows(8));
    const Matrix test = reference::covariance(data.bottomRows(8));
    const auto train_factor = associate(Sample(data.topRows(8)), Measure::pearson, Scale::covariance, {});
    const auto test_factor = associate(Sample(data.bottomRows(8)), Measure::pearson, Scale::covariance, {});
    const auto correlations_of_difference = [&](const Matrix& s, Index a, Index b) {
        Vector row =
            (s.col(a) - s.col(b)).cwiseQuotient(s.diagonal().cwiseSqrt()) / std::sqrt(s(a, a) + s(b, b) - 2 * s(a, b));
        row[a] = row[b] = 0;
        return row;
    };
    for (const Index k : {1, 4, 15}) {
        std::vector<Index> labels = indices(p);
        for (Index& label : labels) label %= k;
        Matrix sums = Matrix::Zero(k, k);
        Matrix counts = sums;
        double pair_loss = 0;
        for (Index a = 0; a < p; ++a) {
            for (Index b = 0; b < p; ++b) {
                if (a == b) continue;
                sums(a % k, b % k) += train(a, b);
                counts(a % k, b % k) += 1;
                const Vector error = correlations_of_difference(train, a, b) -
                                     (a % k == b % k ? 0 : 1) * correlations_of_difference(test, a, b);
                pair_loss += error.cwiseAbs2().maxCoeff() / (p * (p - 1));
            }
        }
        Matrix residual = Matrix(sums.cwiseQuotient(counts))(labels, labels) - test;
        residual.diagonal().setZero();
        const double frobenius = residual.squaredNorm() / (test.squaredNorm() - test.diagonal().squaredNorm());
        const std::vector partitions{Partition(labels)};
        EXPECT_NEAR(frobenius_losses(*train_factor, *test_factor, partitions, world_context())[0], frobenius, 1e-12);
        EXPECT_NEAR(frobenius_losses(StoredAssociation(train), StoredAssociation(test), partitions, world_context())[0],
                    frobenius, 1e-12);
        EXPECT_NEAR(pair_losses(*train_factor, *test_factor, true, partitions, world_context())[0], pair_loss, 1e-12);
    }
}

TEST(Cod, RefusesWhatItCannotDo) {
    const Matrix data = Random(1, "refusals").normal_matrix(20, 5);
    EXPECT_THROW(cod(data.leftCols(2)), InputError);
    EXPECT_THROW(cod(data.topRows(5)), InputError);
    EXPECT_THROW(cod(data, {.clusters = 6}), InputError);
    EXPECT_THROW(cod(data, {.threshold = 0.2, .clusters = 2}), InputError);
    EXPECT_THROW(cod(data, {.rule = CodRule::either, .clusters = 2}), InputError);
    EXPECT_THROW(cod(data, {.holdout_rows = 19}), InputError);
}

}  // namespace
}  // namespace covey
