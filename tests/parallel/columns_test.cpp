#include "support/columns.hpp"
#include "core/checksum.hpp"
#include "core/random.hpp"
#include "parallel/columns/products.hpp"

#include <covey/core/error.hpp>

namespace covey {
namespace {

/// An odd number of rows, so that neighbouring columns are aligned differently.
Matrix mostly_zeros(std::uint64_t seed) {
    const Matrix normal = Random(seed, "cells").normal_matrix(37, 1300);
    Matrix values = (normal.array().abs() > 1.2).select(normal, 0);
    values.col(5).setZero();
    values.col(6).setConstant(0.1);
    return values;
}

TEST(ColumnsOnRanks, ViewsGiveThePlainMatrixHoweverItIsHeld) {
    const Matrix values = mostly_zeros(1);
    const std::vector<Index> rows{4, 0, 4, 36, 9, 10};
    std::vector<Index> columns = Random(1, "order").permutation(values.cols());
    columns.resize(700);
    const Vector scales = Vector::LinSpaced(700, -1, 1);
    const Matrix plain = (values(rows, columns).array() - 0.5).matrix() * scales.asDiagonal();
    for (const Columns& held : held_in_every_way(values)) {
        const Columns view = held.with_rows(rows).with_columns(columns).shifted({}, Vector::Constant(700, 0.5), scales);
        EXPECT_TRUE(all_near(view.whole(), plain, 1e-14));
        EXPECT_TRUE(all_near(stored(view, world_context(2)).whole(), plain, 1e-14));
        EXPECT_EQ(checksum_of_columns(held), checksum_of_matrix(values));
    }
}

TEST(ColumnsOnRanks, ProductsMatchThePlainOnes) {
    const Matrix values = mostly_zeros(2);
    Matrix plain = values.rowwise() - values.colwise().mean();
    plain.col(6).setZero();
    for (auto column : plain.colwise()) column.normalize();
    const Matrix vectors = Random(2, "vectors").normal_matrix(values.rows(), 45);
    const Matrix coefficients = Random(2, "coefficients").normal_matrix(45, values.cols());
    const std::vector<Index> probes{1299, 5, 700};
    const std::vector<WeightedGroup> groups{{{3, 1200}, {2, -1}}, {}, {indices(values.cols()), {}}};
    Matrix sums(values.rows(), 3);
    sums << 2 * plain.col(3) - plain.col(1200), Vector::Zero(values.rows()), plain.rowwise().sum();
    for (const Columns& held : held_in_every_way(values)) {
        const Context context = world_context(2);
        const Columns units = unit_columns(held, true, 2);
        EXPECT_TRUE(all_near(products_with(units, vectors, context), vectors.transpose() * plain, 1e-12));
        EXPECT_TRUE(all_near(combinations_of(units, coefficients, context), plain * coefficients.transpose(), 1e-11));
        const Matrix short_side = vectors.colwise().normalized();
        const Matrix long_side = coefficients.transpose().colwise().normalized();
        EXPECT_TRUE(all_near(row_gram_times(units, short_side, context), plain * plain.transpose() * short_side, 1e-4));
        EXPECT_TRUE(
            all_near(column_gram_times(units, long_side, context), plain.transpose() * plain * long_side, 1e-5));
        EXPECT_TRUE(all_near(
            Multiplier(units.broadcast(probes), probes)(units.fetched(indices(plain.cols())), indices(plain.cols())),
            plain(Eigen::indexing::all, probes).transpose() * plain, 1e-12));
        EXPECT_TRUE(all_near(group_sums(units, groups, context), sums, 1e-10));
        EXPECT_TRUE(all_near(column_products(units, context), plain.transpose() * plain, 1e-12));
        EXPECT_TRUE(all_near(row_products(units, {5, 20}, context).bottomRows(17),
                             (plain * plain.transpose()).block(20, 5, 17, 15), 1e-11));
    }
}

TEST(ColumnsOnRanks, PassesAreTheSameToTheLastBitForAnyRanksAndThreads) {
    const Matrix values = mostly_zeros(3);
    const Matrix coefficients = Random(3, "coefficients").normal_matrix(9, values.cols());
    for (const Columns& held : held_in_every_way(values)) {
        const Columns alone = held.is_sparse() ? as_sparse(values, {}) : Columns(values);
        EXPECT_EQ(combinations_of(unit_columns(held, true, 3), coefficients, world_context(3)),
                  combinations_of(unit_columns(alone, true, 1), coefficients, {}));
        const std::vector<WeightedGroup> groups{
            {indices(values.cols()), {coefficients.row(0).begin(), coefficients.row(0).end()}}};
        EXPECT_EQ(group_sums(held, groups, world_context(3)), group_sums(alone, groups, {}));
        EXPECT_EQ(column_products(held, world_context(3)), column_products(alone, {}));
        const Matrix vectors = coefficients.transpose().colwise().normalized();
        EXPECT_EQ(column_gram_times(unit_columns(held, true, 3), vectors, world_context(3)),
                  column_gram_times(unit_columns(alone, true, 1), vectors, {}));
    }
}

TEST(ColumnsOnRanks, AnErrorInOnePieceReachesEveryRank) {
    for (const Columns& held : held_in_every_way(mostly_zeros(4))) {
        const auto fail_in_one = [](Range piece) {
            if (piece.contains(1299)) throw InputError("the last piece");
        };
        EXPECT_THROW(visit_own_pieces(held, world_context(2), fail_in_one), InputError);
    }
}

TEST(ColumnsOnRanks, ARankReadsOnlyItsOwnAndThoseThatItFetched) {
    const Matrix values = mostly_zeros(5);
    const Communicator comm = world_context().comm;
    // Ranks name different numbers of columns, and the first none.
    std::vector<Index> wanted = Random(comm.rank(), "wanted").permutation(values.cols());
    wanted.resize(std::min(400 * Index{comm.rank()}, values.cols()));
    for (const Columns& held : {as_shares(values, comm), as_sparse(values, comm)}) {
        EXPECT_EQ(comm.sum(held.placement().own().size()), values.cols());
        EXPECT_EQ(held.fetched(wanted, 2).gather(wanted), values(Eigen::indexing::all, wanted));
        Index visits = 0;
        held.for_each_fetched(wanted, [&](Index i, const auto& column) {
            EXPECT_EQ(i, visits++);
            EXPECT_EQ(column, values.col(wanted[i]));
        });
        EXPECT_EQ(visits, std::ssize(wanted));
        if (comm.size() == 1) continue;
        EXPECT_THROW((void)held.gather(indices(values.cols())), std::logic_error);
    }
}

TEST(ColumnsOnRanks, ManySumsAreSharedOutAsTheColumnsAre) {
    const Matrix values = Random(6, "many").normal_matrix(1001, 1300);
    std::vector<Index> labels = indices(values.cols());
    for (Index& label : labels) label %= 650;
    const Matrix plain = values.leftCols(650) + values.rightCols(650);
    for (const Columns& held : {Columns(values), as_shares(values, world_context().comm)}) {
        const Columns sums = summed_columns(held, groups_by_label(labels, 650), world_context());
        EXPECT_EQ(sums.is_shared_out(), held.is_shared_out());
        EXPECT_EQ(sums.whole(), plain);
    }
}

TEST(SparseColumn, AddsUpRepeatedEntriesInAnyOrder) {
    const SparseColumn column = SparseColumn::of_entries({{7, 1}, {2, 0}, {3, 4}, {7, 2}});
    EXPECT_EQ(*column.rows, (std::vector<std::int32_t>{3, 7}));
    EXPECT_EQ(*column.values, (std::vector<double>{4, 3}));
}

}  // namespace
}  // namespace covey
