#include "association/associate.hpp"
#include "association/block_averages.hpp"
#include "association/ranks.hpp"
#include "association/surrogates.hpp"
#include "core/random.hpp"
#include "reference/cod.hpp"
#include "support/columns.hpp"

#include <covey/core/error.hpp>

#include <numbers>

namespace covey {
namespace {

Matrix measured(const Matrix& data, Measure measure, Scale scale = Scale::correlation) {
    return dense(*associate(Sample(data), measure, scale, world_context(2)), world_context(2));
}

Matrix covariance_of_rows(const Sample& sample) {
    return sample.columns().whole().transpose() * sample.columns().whole() / sample.sample_count();
}

double plain_kendall_sine(const Vector& x, const Vector& y) {
    double both = 0;
    double in_x = 0;
    double in_y = 0;
    for (Index i = 0; i < x.size(); ++i) {
        const Vector x_signs = (x.head(i).array() - x[i]).sign();
        const Vector y_signs = (y.head(i).array() - y[i]).sign();
        both += x_signs.dot(y_signs);
        in_x += x_signs.squaredNorm();
        in_y += y_signs.squaredNorm();
    }
    return std::sin(std::numbers::pi / 2 * both / std::sqrt(in_x * in_y));
}

TEST(AssociationOnRanks, KendallMatchesR) {
    COVEY_NEED_TEST_DATA();
    EXPECT_TRUE(all_near(measured(PlainCsv("expected/small.csv").numbers(), Measure::kendall),
                         PlainCsv("expected/small_kendall_sine.csv").numbers(), 1e-10));
    EXPECT_TRUE(all_near(measured(PlainCsv("data/bfi.csv").numbers(), Measure::kendall),
                         PlainCsv("expected/bfi_kendall_sine.csv").numbers(), 1e-10));
}

TEST(Association, KendallMatchesItsTwinByBitsAndByCounting) {
    for (const Index n : {5, 130, 4100}) {
        Matrix data = Random(n, "kendall").normal_matrix(n, 3);
        data.col(1) = (3 * (data.col(0) + data.col(1))).array().round();
        data.col(2) = (3 * (data.col(0) - data.col(2))).array().round();
        const Matrix found = measured(data, Measure::kendall);
        EXPECT_NEAR(found(0, 1), plain_kendall_sine(data.col(0), data.col(1)), 1e-13);
        EXPECT_NEAR(found(1, 2), plain_kendall_sine(data.col(1), data.col(2)), 1e-13);
    }
}

TEST(AssociationOnRanks, KendallIsTheSameForSharedColumnsAndInAnyMemory) {
    constexpr Index p = 600;
    Context context = world_context(2);
    for (const Index n : {20, 200}) {
        Matrix data = Random(n, "kendall").normal_matrix(n, p);
        if (n == 20) data.leftCols(100) = data.leftCols(100).array().round();
        const Matrix alone = dense(*associate(Sample(data), Measure::kendall, Scale::correlation, {}), {});
        EXPECT_NEAR(alone(3, p - 1), plain_kendall_sine(data.col(3), data.col(p - 1)), 1e-13);
        const Sample shared = Sample(data).shared_out(context.comm);
        // The matrix is stored in the first two. On one rank, the signs of 200 samples fit only in the first.
        for (const Index megabytes : {100, 24, 2}) {
            context.memory_bytes = megabytes * 1'000'000;
            const auto association = associate(shared, Measure::kendall, Scale::correlation, context);
            EXPECT_EQ(association->stored() != nullptr, megabytes > 2);
            EXPECT_EQ(dense(*association, context), alone);
        }
    }
}

TEST(Association, RankMeasuresMatchHandComputedValues) {
    const Matrix data{{1, 10}, {2, 30}, {2, 20}, {9, 1000}};
    // Centred ranks: (-1.5, 0, 0, 1.5) and (-1.5, 0.5, -0.5, 1.5).
    EXPECT_NEAR(measured(data, Measure::spearman)(0, 1), std::sqrt(0.9), 1e-15);
    EXPECT_NEAR(measured(data, Measure::spearman, Scale::fisher)(0, 1), std::atanh(std::sqrt(0.9)), 1e-14);
    EXPECT_NEAR(measured(data, Measure::normal_scores)(0, 1),
                0.8416212335729143 / std::hypot(0.8416212335729143, 0.2533471031357997), 1e-14);
    EXPECT_NEAR(normal_quantile(0.975), 1.959963984540054, 1e-14);
    EXPECT_NEAR(normal_quantile(1e-9), -5.997807015007686, 1e-12);
}

double polychoric_of_table(const Matrix& counts) {
    Matrix answers(std::llround(counts.sum()), 2);
    for (Index cell = 0, row = 0; cell < counts.size(); ++cell) {
        const Index first = cell % counts.rows();
        const Index second = cell / counts.rows();
        const Index count = std::llround(counts(first, second));
        answers.block(row, 0, count, 1).setConstant(static_cast<double>(first));
        answers.block(row, 1, count, 1).setConstant(static_cast<double>(second));
        row += count;
    }
    return measured(answers, Measure::polychoric)(0, 1);
}

// From `tetrachoric` and `polychoric(correct = 0)` of R's psych 2.2.9, whose search stops at about 1e-4.
TEST(Association, PolychoricMatchesPsych) {
    EXPECT_NEAR(polychoric_of_table(Matrix{{40, 10}, {15, 35}}), 0.7127319, 1e-4);
    EXPECT_NEAR(polychoric_of_table(Matrix{{5, 60}, {25, 110}}), -0.3064447, 1e-4);
    EXPECT_NEAR(polychoric_of_table(Matrix{{20, 0}, {150, 30}}), 0.4396526, 1e-4);
    EXPECT_NEAR(polychoric_of_table(Matrix{{30, 12, 3}, {14, 40, 16}, {2, 18, 25}}), 0.6641533, 1e-4);
    EXPECT_NEAR(polychoric_of_table(Matrix{{1, 3, 9, 20, 12}, {4, 10, 30, 14, 3}, {16, 22, 11, 4, 0}}), -0.6920808,
                1e-4);
    EXPECT_NEAR(polychoric_of_table(Matrix{{50, 4, 0, 0}, {5, 40, 6, 0}, {0, 3, 30, 4}, {0, 0, 2, 16}}), 0.9808773,
                1e-4);
}

TEST(Ranks, MatchCountingWhateverTheSpreadOfTheValues) {
    for (std::uint64_t seed = 0; seed < 20; ++seed) {
        const Eigen::ArrayXd normal = Random(seed, "values").normal_matrix(1 + 7 * static_cast<Index>(seed), 1);
        for (const Vector& values :
             std::vector<Vector>{normal, normal.round(), (40 * normal).exp(), 1e-320 * normal, 0 * normal}) {
            std::vector<Index> counted;
            for (const double value : values)
                counted.push_back((values.array() < value).count() + (values.array() <= value).count() - 1);
            EXPECT_EQ(doubled_ranks(values), counted);
        }
    }
}

TEST(AssociationOnRanks, RanksAreTheSameHoweverTheDataAreHeld) {
    Matrix values = (0.7 * Random(1, "values").normal_matrix(31, 1100)).array().round();
    values.col(1).array() += 9;
    values.col(2).setZero();
    const Matrix plain = gram_root_of(Sample(values), Measure::normal_scores, Scale::correlation, 1);
    for (const Columns& held : held_in_every_way(values)) {
        const Columns ranked = Sample(held, 2).ranked(Measure::normal_scores, 2);
        EXPECT_EQ(ranked.is_sparse(), held.is_sparse());
        EXPECT_TRUE(all_near(ranked.whole(), plain, 1e-14));
    }
}

TEST(AssociationOnRanks, CovarianceMatchesItsTwinBitwiseOnAnyRanks) {
    const Matrix data = Random(1, "covariance").normal_matrix(20, 300);
    const Matrix found = measured(data, Measure::pearson, Scale::covariance);
    EXPECT_TRUE(all_near(found, reference::covariance(data), 1e-14));
    EXPECT_EQ(found, found.transpose());
    EXPECT_EQ(found, dense(*associate(Sample(data), Measure::pearson, Scale::covariance, {}), Context()));
}

TEST(Association, BlockAveragesAgreeWithAndWithoutAFactor) {
    const GramAssociation gram(Random(2, "blocks").normal_matrix(4, 6));
    const StoredAssociation stored(dense(gram, Context()));
    const Matrix& s = *stored.stored();
    const Partition partition({0, 1, 0, -1, 2, 2});
    const Matrix averages = block_averages(gram, partition);
    EXPECT_NEAR(averages(0, 0), s(0, 2), 1e-14);
    EXPECT_NEAR(averages(1, 1), s(1, 1), 1e-14);
    EXPECT_NEAR(averages(0, 1), (s(0, 1) + s(2, 1)) / 2, 1e-14);
    EXPECT_TRUE(all_near(block_averages(stored, partition), averages, 1e-14));
    EXPECT_TRUE(all_near(within_averages(gram, partition), averages.diagonal(), 1e-14));
    EXPECT_TRUE(all_near(within_averages(stored, partition), averages.diagonal(), 1e-14));
}

TEST(Sample, RefusesValuesWhoseCovariancesCannotBeMultiplied) {
    const Matrix data{{1, 2}, {3, 5}, {4, 1}};
    EXPECT_EQ(checked_sample(1e-50 * data, 1).sample_count(), 3);
    for (const double scale : {1e-200, 1e-100, 1e100, 1e200}) EXPECT_THROW(checked_sample(scale * data, 1), InputError);
}

TEST(Sample, SplitsCoverEverySampleOnceAndBlocksStayTogether) {
    for (const SplitScheme scheme : {SplitScheme::random, SplitScheme::blocks}) {
        const auto parts = draw_split(100, 2, scheme, 1, 0);
        std::vector<Index> all;
        std::merge(parts[0].begin(), parts[0].end(), parts[1].begin(), parts[1].end(), std::back_inserter(all));
        EXPECT_EQ(all, indices(100));
        EXPECT_EQ(parts[0].size(), 50U);
        EXPECT_NE(parts, draw_split(100, 2, scheme, 1, 1));
        EXPECT_EQ(parts[0][9] == parts[0][0] + 9, scheme == SplitScheme::blocks);
    }
}

TEST(SurrogatesOnRanks, KeepASuppliedCovarianceAndVaryAsSplitsWould) {
    const Matrix covariance = reference::covariance(Random(3, "supplied").normal_matrix(40, 8));
    for (const Index n : {40, 12000}) {
        const Sample sample = sample_from_covariance(covariance, n, "test", world_context());
        EXPECT_TRUE(all_near(covariance_of_rows(sample), covariance, 1e-13));
        const Matrix half = covariance_of_rows(split_sample(sample, 2, SplitScheme::random, 1, 0)[0]);
        EXPECT_NEAR((half - covariance).norm() / 8 * std::sqrt(n), 1, 0.4);
        EXPECT_THROW(associate(sample, Measure::spearman, Scale::correlation, {}), InputError);
    }
}

TEST(SurrogatesOnRanks, StreamingKeepsTheCovarianceUnderALargeOffset) {
    Matrix data = Random(4, "streamed").normal_matrix(1000, 7);
    data.col(2).array() += 1e6;
    data.col(3).setConstant(0.1);
    const auto read = [&](Range rows, MatrixRef slab) { slab = data.middleRows(rows.begin, rows.size()).transpose(); };
    const Sample sample = sample_from_slabs(1000, 7, read, world_context(2));
    EXPECT_TRUE(all_near(covariance_of_rows(sample), reference::covariance(data), 1e-12));
    EXPECT_TRUE(sample.columns().whole().col(3).isZero(0));
    EXPECT_EQ(sample.columns().whole(), sample_from_slabs(1000, 7, read, Context()).release_rows());
}

TEST(DataSets, SplitsKeepThemWholeWhereThereAreEnough) {
    const auto broken_sets = [](Index sets) {
        std::vector<Range> rows = blocks_of(10 * sets, 10);
        const Sample sample = Sample(Matrix::Zero(10 * sets, 1)).in_data_sets(rows);
        const std::vector<Index> half = draw_split(sample, 2, SplitScheme::random, 1, 0)[0];
        return std::ranges::count_if(rows, [&](Range set) {
            return std::ranges::count_if(half, [&](Index row) { return set.contains(row); }) % 10 != 0;
        });
    };
    EXPECT_EQ(broken_sets(6), 0);
    EXPECT_GT(broken_sets(3), 0);
}

}  // namespace
}  // namespace covey
