#include "methods/matrix/matrix.hpp"

#include "core/labels.hpp"
#include "core/random.hpp"
#include "core/shape.hpp"
#include "methods/cod/losses.hpp"
#include "methods/matrix/biclustering.hpp"
#include "methods/matrix/tree_cut.hpp"
#include "reference/matrix.hpp"
#include "scoring/partitions.hpp"
#include "simulation/model_table.hpp"
#include "support/support.hpp"

#include <covey/core/error.hpp>

namespace covey {
namespace {

Simulation draw(std::string_view name, const std::vector<std::pair<std::string, std::string>>& settings,
                std::uint64_t seed = 1) {
    const std::unique_ptr<Model> model = make_model(name);
    OptionSet options;
    model->declare(options);
    for (const auto& [option, value] : settings) options.set(option, value);
    return model->draw({.seed = seed});
}

Partition true_clusters(const Simulation& simulation, Index mode) {
    return from_file_labels(simulation.truth.get<std::vector<Index>>(std::string(mode_names.at(mode)) + "/labels"));
}

Matrix transposed(const Matrix& data, Index rows) {
    Matrix swapped(data.rows(), data.cols());
    for (Index i = 0; i < data.rows(); ++i) {
        swapped.row(i) = Matrix(data.row(i).reshaped(data.cols() / rows, rows).transpose()).reshaped().transpose();
    }
    return swapped;
}

MatrixResult cluster(const Matrix& data, const std::vector<Index>& shape, const MatrixOptions& options = {},
                     const Context& context = {}) {
    return matrix_clustering(Sample(data), shape, options, context);
}

TEST(WeightedCovariance, EqualsTheExplicitWeightInBothModes) {
    const Matrix data = Random(1, "test").normal_matrix(6, 5 * 7);
    const std::vector<Partition> groups{Partition({0, 1, 0, 2, 1}), Partition({0, 0, 1, 2, 1, 0, 0})};
    for (const bool standardise : {false, true}) {
        const PreparedArray prepared = prepare_array(Sample(data), {5, 7}, standardise, 1);
        std::vector<Matrix> samples = reference::matrix_samples(data, 5, standardise);
        for (const Index mode : {0, 1}) {
            const Index q = samples.front().cols();
            const Fibres fibres(prepared.array, mode, {0, 6});
            const Matrix naive = reference::weighted_covariance(samples, Matrix::Identity(q, q) / q);
            EXPECT_TRUE(all_near(dense(fibres, {}), naive, 1e-13));
            EXPECT_TRUE(all_near(fibres.diagonal(), naive.diagonal(), 1e-13));

            const Fibres part = fibres.part({2, 5});
            const Matrix of_part =
                reference::weighted_covariance({samples.begin() + 2, samples.begin() + 5}, Matrix::Identity(q, q) / q);
            EXPECT_TRUE(all_near(dense(part, {}), of_part, 1e-13));
            EXPECT_TRUE(all_near(dense(GramAssociation(part.unfolded()), {}), of_part, 1e-13));

            const ArraySample averages = average_fibres(prepared.array, mode, groups, false, 2);
            EXPECT_TRUE(all_near(dense(Fibres(averages, 0, {0, 6}), {}),
                                 reference::weighted_covariance(samples, reference::optimal_weight(groups[1 - mode])),
                                 1e-13));
            samples = reference::transposed_samples(samples);
        }
    }
}

TEST(WeightedCovariance, UsesTheKroneckerWeightInATensorsMiddleMode) {
    const Matrix data = Random(2, "test").normal_matrix(5, 3 * 4 * 3);
    const std::vector<Partition> groups{Partition({0, 1, 0}), Partition({0, 0, 1, 1}), Partition({0, 1, 1})};
    Matrix unfolded(5, data.cols());
    for (Index entry = 0; entry < data.cols(); ++entry) {
        unfolded.col(entry / 3 % 4 * 9 + entry / 12 * 3 + entry % 3) = data.col(entry);
    }
    const std::vector<Matrix> samples = reference::matrix_samples(unfolded, 4, true);
    const PreparedArray prepared = prepare_array(Sample(data), {3, 4, 3}, true, 1);
    EXPECT_TRUE(all_near(dense(Fibres(prepared.array, 1, {0, 5}), {}),
                         reference::weighted_covariance(samples, Matrix::Identity(9, 9) / 9), 1e-13));
    const ArraySample averages = average_fibres(prepared.array, 1, groups, false, 1);
    const Matrix weight = reference::optimal_weight(Partition({0, 1, 1, 2, 3, 3, 0, 1, 1}));
    EXPECT_TRUE(
        all_near(dense(Fibres(averages, 0, {0, 5}), {}), reference::weighted_covariance(samples, weight), 1e-13));
}

TEST(TreeCut, LossesOfAllCutsEqualTheSmoothingOperator) {
    for (Index seed = 0; seed < 10; ++seed) {
        Random random(seed, "test");
        const Index p = 3 + random.below(15);
        const Matrix train = dense(GramAssociation(random.normal_matrix(4, p)), {});
        const Matrix test = dense(GramAssociation(random.normal_matrix(4, p)), {});
        const Tree tree = covariance_tree(StoredAssociation(train), {}, {});
        const Vector losses = losses_of_cuts(tree, train, test);
        EXPECT_TRUE(all_near(losses_of_cuts(tree, train, {}), losses_of_cuts(tree, train, train), 0));
        const double constant = test.squaredNorm() - test.diagonal().squaredNorm();
        for (Index k = 1; k <= p; ++k) {
            EXPECT_NEAR(losses[k - 1] + constant, reference::smoothing_loss(train, test, tree.cut_into(k)), 1e-9);
            EXPECT_NEAR(1 + losses[k - 1] / constant,
                        frobenius_losses(StoredAssociation(train), StoredAssociation(test), {tree.cut_into(k)}, {})[0],
                        1e-9);
        }
    }
}

TEST(TreeCut, OneStandardErrorRuleTakesTheSimplestCloseCandidate) {
    const Matrix losses{{9, 9, 9, 9}, {4, 0, 4, 0}, {1, 2, 1, 2}, {3, 3, 3, 3}};
    EXPECT_EQ(simplest_within_error(losses), 1);
    EXPECT_EQ(simplest_within_error(Matrix{{2, 3, 2, 3}, {1, 2, 1, 2}}), 1);
}

// The draws are noisy enough that the steps disagree, so a wrong order of steps would show.
TEST(MatrixClustering, TwoStepIsAlgorithm3AndItsTranspose) {
    const MatrixOptions options{.method = MatrixMethod::cod, .clusters = {4, 3}, .balance_averages = false};
    for (Index seed = 1; seed <= 8; ++seed) {
        const Matrix data =
            draw("matrix", {{"samples", "10"}, {"shape", "17,12"}, {"clusters", "4,3"}}, seed).data.values;
        const MatrixResult result = cluster(data, {17, 12}, options);
        const std::vector<Matrix> samples = reference::matrix_samples(data, 17, true);
        EXPECT_EQ(result.modes[0].partition, reference::two_step_rows(samples, 4, 3));
        EXPECT_EQ(result.modes[1].partition, reference::two_step_rows(reference::transposed_samples(samples), 3, 4));
    }
}

TEST(MatrixClustering, TransposingSwapsTheResults) {
    const std::vector<MatrixOptions> variants{{},
                                              {.weights = MatrixWeights::one_step, .tuning = MatrixTuning::halves},
                                              {.weights = MatrixWeights::until_stable, .split_samples = true},
                                              {.method = MatrixMethod::factor, .clusters = {3}},
                                              {.nested = true}};
    for (Index seed = 1; seed <= 4; ++seed) {
        const Matrix data =
            draw("nested", {{"samples", "16"}, {"shape", "20,26"}, {"clusters", "5,6"}}, seed).data.values;
        for (const MatrixOptions& options : variants) {
            const MatrixResult plain = cluster(data, {20, 26}, options);
            const MatrixResult swapped = cluster(transposed(data, 20), {26, 20}, options);
            EXPECT_EQ(plain.modes[0].partition, swapped.modes[1].partition);
            EXPECT_EQ(plain.modes[1].partition, swapped.modes[0].partition);
        }
    }
}

TEST(MatrixClustering, IgnoresScaleAndOffset) {
    const Matrix data = draw("matrix", {{"samples", "30"}, {"shape", "20,16"}, {"clusters", "3"}}).data.values;
    for (const bool standardise : {true, false}) {
        const MatrixResult plain = cluster(data, {20, 16}, {.standardise = standardise});
        for (const Matrix& changed : {Matrix(data * 1e-8), Matrix(data * 1e8), Matrix(data.array() + 1e9)}) {
            const MatrixResult result = cluster(changed, {20, 16}, {.standardise = standardise});
            for (const Index mode : {0, 1}) EXPECT_EQ(result.modes[mode].partition, plain.modes[mode].partition);
        }
    }
}

TEST(MatrixClustering, WeightsBeatTheIdentityOnThePapersDesign) {
    double naive = 0;
    double two_step = 0;
    for (Index seed = 1; seed <= 4; ++seed) {
        const Simulation simulation = draw("matrix", {{"samples", "18"}, {"noise", "random"}}, seed);
        const auto accuracy = [&](MatrixWeights weights) {
            const MatrixResult result = cluster(simulation.data.values, {100, 100}, {.weights = weights});
            return agreement(result.modes[1].partition, true_clusters(simulation, 1)).adjusted_rand / 4;
        };
        naive += accuracy(MatrixWeights::naive);
        two_step += accuracy(MatrixWeights::two_step);
    }
    EXPECT_GT(two_step, 0.95);
    EXPECT_GT(two_step, naive + 0.05);
}

TEST(MatrixClustering, EstimatesTheLatentCorrelation) {
    const Simulation simulation =
        draw("matrix", {{"samples", "800"}, {"shape", "12,10"}, {"clusters", "3"}, {"noise-variance", "1"}});
    const MatrixResult result = cluster(simulation.data.values, {12, 10}, {.clusters = {3}});
    for (const auto& [mode, decay] : {std::pair(0, -0.4), std::pair(1, 0.3)}) {
        const Matrix toeplitz{{1, decay, decay * decay}, {decay, 1, decay}, {decay * decay, decay, 1}};
        EXPECT_TRUE(all_near(to_correlation(result.modes[mode].latent_covariance), toeplitz, 0.08));
    }
}

TEST(MatrixClustering, DoesNotAverageIndependentColumns) {
    const Simulation simulation = draw(
        "matrix",
        {{"samples", "8"}, {"shape", "20,60"}, {"clusters", "4,60"}, {"column-decay", "0"}, {"noise-variance", "2"}});
    const MatrixResult result = cluster(simulation.data.values, {20, 60}, {.clusters = {4, 1}});
    EXPECT_EQ(result.modes[0].partition, true_clusters(simulation, 0));
}

TEST(MatrixClustering, LibraryCallRefusesBadInput) {
    Matrix data = Random(1, "test").normal_matrix(8, 12);
    EXPECT_THROW(matrix_clustering(data, {5, 3}), InputError);
    EXPECT_THROW(matrix_clustering(data, {12}), InputError);
    EXPECT_THROW(matrix_clustering(data, {4, 3}, {.clusters = {-1, 2}}), InputError);
    EXPECT_EQ(matrix_clustering(data, {4, 3}, {.clusters = {2}}).block_means.cols(), 4);
    for (const double scale : {1e-100, 1e200}) EXPECT_THROW(matrix_clustering(scale * data, {4, 3}), InputError);
    data(1, 1) = std::numeric_limits<double>::quiet_NaN();
    EXPECT_THROW(matrix_clustering(data, {4, 3}), InputError);
}

TEST(Biclustering, MendsItsStartAndShrinksSmallBlocks) {
    const Matrix blocks{{3, -3, 0.1}, {-3, 3, -0.1}};
    const std::vector<Index> rows{0, 0, 0, 1, 1, 1};
    const std::vector<Index> columns{0, 0, 1, 1, 2, 2};
    const Matrix values = blocks(rows, columns).array() + 7;
    const Biclusters found = sparse_biclustering(values, {Partition({0, 0, 1, 1, 1, 1}), Partition(columns)}, 1.2);
    EXPECT_EQ(found.partitions[0], Partition(rows));
    EXPECT_EQ(found.partitions[1], Partition(columns));
    EXPECT_TRUE(all_near(found.means, Matrix{{9.8, 4.2, 7}, {4.2, 9.8, 7}}, 1e-12));
}

TEST(MatrixModel, HasTheStatedNoise) {
    const auto covariance = [](const std::string& option, const std::string& value) {
        const Matrix data =
            draw("matrix", {{"samples", "20000"}, {"shape", "3,3"}, {"clusters", "2"}, {option, value}}).data.values;
        return Matrix(data.transpose() * data / 20000);
    };
    // Clusters of 1 and 2 levels give blocks of 1, 2 and 4 entries, and 25 / 9 for the average entry.
    const Matrix proportional = covariance("noise", "proportional");
    EXPECT_NEAR(proportional(0, 0), 1 + 15 * 9 / 25.0, 0.3);
    EXPECT_NEAR(proportional(8, 8), 1 + 15 * 36 / 25.0, 0.8);
    const Matrix dependent = covariance("noise-correlation", "0.5");
    EXPECT_NEAR(dependent(7, 8), 1 + 15 * 0.5, 0.5);
    EXPECT_NEAR(dependent(4, 8), 1 + 15 * 0.25, 0.5);
    EXPECT_NEAR(covariance("noise", "random").trace() / 9, 16, 0.3);
}

TEST(MatrixOnRanks, GivesBitwiseEqualResults) {
    const Matrix data =
        draw("nested", {{"samples", "12"}, {"shape", "400,6"}, {"clusters", "8,2"}, {"noise-variance", "2"}})
            .data.values;
    for (const MatrixOptions& options : {MatrixOptions{.folds = 3}, MatrixOptions{.folds = 3, .nested = true}}) {
        const MatrixResult alone = cluster(data, {400, 6}, options);
        const MatrixResult shared = cluster(data, {400, 6}, options, world_context(2));
        for (const Index mode : {0, 1}) {
            EXPECT_EQ(shared.modes[mode].partition, alone.modes[mode].partition);
            EXPECT_EQ(shared.modes[mode].holdout_losses, alone.modes[mode].holdout_losses);
            EXPECT_TRUE(all_near(shared.modes[mode].covariance, alone.modes[mode].covariance, 0));
        }
    }
}

}  // namespace
}  // namespace covey
