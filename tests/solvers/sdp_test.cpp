#include "solvers/sdp.hpp"

#include "core/checkpoint_store.hpp"
#include "core/random.hpp"
#include "reference/pecok.hpp"
#include "support/support.hpp"

#include <covey/core/error.hpp>

#include <unistd.h>

namespace covey {
namespace {

Matrix random_sdp_cost(Index p, Index draw) {
    const Matrix points = Random(1, "test", draw).normal_matrix(3, p);
    return points.transpose() * points - Matrix::Identity(p, p);
}

SdpResult solve_whole(const Matrix& cost, const SdpConstraints& constraints, const SdpOptions& options = {}) {
    return solve_sdp(SymmetricSpace(cost.cols()), cost, constraints, options, Context());
}

TEST(SpectralSet, CholeskyGivesTheSupportOnlyWhereTheVectorsAttainIt) {
    constexpr Index p = 30;
    const SymmetricSpace space(p);
    const SpectralSet set(space, {.row_sum = 1, .trace = 4});
    Matrix vectors = Random(1, "test").normal_matrix(p, p);
    vectors.col(0).setOnes();
    vectors = orthonormal_columns(vectors);
    const auto matrix_with = [&](double fifth) -> Matrix {
        Vector values = Vector::LinSpaced(p, 1, -3);
        values.head(5) << -7, 5, 3, 2, fifth;
        return vectors * values.asDiagonal() * vectors.transpose();
    };
    const double bound = set.support_if_attained(matrix_with(2 - 1e-6), vectors.leftCols(4)).value_or(0);
    EXPECT_GT(bound, 3);
    EXPECT_LT(bound, 3 + 1e-10);
    EXPECT_FALSE(set.support_if_attained(matrix_with(2 + 1e-6), vectors.leftCols(4)));
    Matrix tilted = vectors.leftCols(4);
    tilted.col(3) = (tilted.col(3) + 1e-3 * vectors.col(9)).normalized();
    EXPECT_FALSE(set.support_if_attained(matrix_with(1), tilted));
}

TEST(Sdp, TheBoundHoldsAfterAnyNumberOfIterations) {
    for (Index draw = 0; draw < 21; ++draw) {
        const Matrix cost = random_sdp_cost(7, draw);
        const Index k = 1 + draw % 7;
        const double best = reference::best_kmeans_objective(cost, k);
        for (const Index limit : {1, 12, 5000}) {
            const SdpResult result = solve_whole(cost, {.row_sum = 1, .trace = k}, {.max_iterations = limit});
            EXPECT_GE(result.bound, best - 1e-10);
            EXPECT_LE(result.iterations, limit);
            EXPECT_TRUE(result.converged || limit < 5000) << "draw " << draw;
        }
    }
}

TEST(Sdp, TheSolutionIsFeasibleAndMeetsTheBoundAtAnyScale) {
    for (const double scale : {1e-16, 1.0, 1e16}) {
        const Matrix cost = scale * random_sdp_cost(60, 0);
        const SdpResult result = solve_whole(cost, {.row_sum = 1, .trace = 3});
        const Matrix solution = result.factor * result.factor.transpose();
        EXPECT_TRUE(result.converged);
        EXPECT_NEAR(solution.trace(), 3, 1e-10);
        EXPECT_TRUE(all_near(solution.rowwise().sum(), Vector::Ones(60), 1e-10));
        EXPECT_GT(solution.minCoeff(), -1e-5);
        EXPECT_NEAR(solution.cwiseProduct(cost).sum() / result.bound, 1, 2e-6);
    }
}

TEST(SdpOnRanks, CommunityRelaxationsRecoverPlantedBlocks) {
    const Partition blocks({0, 1, 2, 0, 1, 2, 0, 1, 2, 0, 1, 2});
    const Context context = world_context();
    const SymmetricSpace space(12, Eigensolver::scalapack, context);
    const Matrix cost = space.generate([&](Index a, Index b) { return blocks[a] == blocks[b] ? 1.0 : -0.5; });
    const std::vector<SdpConstraints> relaxations{{.row_sum = 4, .diagonal = 1}, {.diagonal = 1}, {.largest_entry = 1}};
    for (const SdpConstraints& constraints : relaxations) {
        const SdpResult result = solve_sdp(space, cost, constraints, {}, context);
        EXPECT_TRUE(result.converged);
        EXPECT_NEAR(result.bound, 48, 1e-3);
        EXPECT_EQ(round_sdp(result.factor, 3), blocks);
    }
}

TEST(Sdp, AZeroCostIsSolved) {
    const SdpResult result = solve_whole(Matrix::Zero(6, 6), {.row_sum = 3, .diagonal = 1});
    EXPECT_TRUE(result.converged);
    EXPECT_NEAR(result.bound, 0, 1e-6);
}

/// Keeps only the last state.
class LastStateStore : public CheckpointStore {
public:
    explicit LastStateStore(std::optional<Record>& saved) : saved_(saved) {}
    std::optional<Record> load(const std::string& /*key*/) override { return saved_; }
    void put(const std::string& /*key*/, Record state) override { saved_ = std::move(state); }
    void flush() override {}
    [[nodiscard]] bool flush_due() const override { return false; }
    [[nodiscard]] std::string folder() const override {
        return testing::TempDir() + "covey-sdp-" + std::to_string(getpid());
    }

private:
    std::optional<Record>& saved_;
};

TEST(Sdp, AnInterruptedSolveEndsBitwiseAsAnUnbrokenOne) {
    const Matrix cost = random_sdp_cost(60, 1);
    const SdpConstraints constraints{.row_sum = 1, .trace = 3};
    std::optional<Record> saved;
    std::optional<SdpResult> resumed;
    Index interruptions = 0;
    while (!resumed) {
        LastStateStore store(saved);
        try {
            resumed = solve_sdp(SymmetricSpace(60), cost, constraints, {},
                                {.checkpoints = &store, .should_stop = [] { return true; }});
        } catch (const Interrupted&) {
            ++interruptions;
        }
    }
    const SdpResult unbroken = solve_whole(cost, constraints);
    EXPECT_GT(interruptions, 3);
    EXPECT_EQ(resumed->iterations, unbroken.iterations);
    EXPECT_EQ(resumed->bound, unbroken.bound);
    EXPECT_TRUE(all_near(resumed->factor, unbroken.factor, 0));
}

TEST(SdpOnRanks, ASolveResumesOnEitherBackEndFromTheStateOfEither) {
    const Matrix cost = random_sdp_cost(70, 1);
    const SdpConstraints constraints{.row_sum = 1, .trace = 3};
    const SdpOptions options{.max_iterations = 60};
    std::optional<Record> saved;
    std::optional<SdpResult> resumed;
    for (Index run = 0; !resumed; ++run) {
        ASSERT_LT(run, 8) << "a run started again";
        LastStateStore store(saved);
        Context context = world_context();
        context.checkpoints = &store;
        context.should_stop = [] { return true; };
        const SymmetricSpace space(70, run % 3 == 0 ? Eigensolver::lapack : Eigensolver::scalapack, context);
        try {
            resumed = solve_sdp(space, space.from_whole(cost), constraints, options, context);
            std::filesystem::remove_all(store.folder());
        } catch (const Interrupted&) {
            EXPECT_EQ(saved && saved->find<Matrix>("state"), saved && run < 5 && !space.is_block_cyclic());
        }
    }
    const SdpResult unbroken = solve_whole(cost, constraints, options);
    EXPECT_EQ(resumed->iterations, 60);
    EXPECT_NEAR(resumed->value / unbroken.value, 1, 1e-9);
}

}  // namespace
}  // namespace covey
