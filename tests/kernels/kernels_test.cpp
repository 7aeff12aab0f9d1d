#include "core/random.hpp"
#include "core/range.hpp"
#include "kernels/concordance.hpp"
#include "kernels/contrast_bounds.hpp"
#include "kernels/coordinate_pass.hpp"
#include "kernels/dense.hpp"
#include "kernels/interval_overlap.hpp"
#include "kernels/largest_sizes.hpp"
#include "kernels/max_difference.hpp"
#include "kernels/ratio_bounds.hpp"
#include "kernels/rounded_columns.hpp"
#include "kernels/simd_target.hpp"
#include "kernels/sparse_products.hpp"
#include "kernels/unit_vectors.hpp"
#include "support/support.hpp"

#include <bit>
#include <cmath>

namespace covey {
namespace {

template <class T>
using Values = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;

template <class T>
Values<T> random_panel(Index variables, Index columns, bool has_gaps, Random& random) {
    Values<T> values = random.normal_matrix(panel_stride<T>(variables), columns).template cast<T>();
    for (Index a = 0; has_gaps && a < variables; ++a) values(a, random.below(columns)) = std::nanf("");
    return values;
}

/// All |first(a, c) - second(b, c)| that are numbers, and two zeros, descending.
template <class T>
std::vector<T> plain_differences(const Values<T>& first, Index a, const Values<T>& second, Index b) {
    std::vector<T> differences{0, 0};
    for (Index c = 0; c < first.cols(); ++c) {
        if (!std::isnan(first(a, c) - second(b, c))) differences.push_back(std::abs(first(a, c) - second(b, c)));
    }
    std::sort(differences.rbegin(), differences.rend());
    return differences;
}

template <class T>
void expect_fold_matches_twin(Index firsts, Index seconds, Index columns, FoldShape shape) {
    Random random(1, "fold");
    const Values<T> first = random_panel<T>(firsts, columns, shape.has_gaps, random);
    const Values<T> second = random_panel<T>(seconds, columns, shape.has_gaps, random);
    Values<T> out = Values<T>::Ones(panel_stride<T>(seconds), firsts + panel_strip);
    fold_max_difference({first.data(), firsts, columns, first.rows()}, {second.data(), seconds, columns, second.rows()},
                        Panel<T>{out.data(), seconds, firsts, out.rows()}, shape);
    for (Index a = 0; a < firsts; ++a) {
        for (Index b = 0; b < (shape.triangular ? std::min(a, seconds) : seconds); ++b) {
            ASSERT_EQ(out(b, a), std::max<T>(1, plain_differences(first, a, second, b)[0])) << simd_target();
        }
    }
}

TEST(IntervalOverlap, GapsMatchTheirTwinOnEveryTarget) {
    for_each_simd_target([] {
        for (const Index members : {1, 15, 16, 37}) {
            const Index columns = 40 - members;
            Random random(1, "intervals");
            const Values<float> entries = random.normal_matrix(members, columns).cast<float>();
            const Values<float> transposed = entries.transpose();
            const Eigen::ArrayXf scales = random.normal_matrix(members, 1).cast<float>();
            const Eigen::ArrayXf radii = random.normal_matrix(members, 1).cast<float>();
            const Eigen::ArrayXf weights = random.normal_matrix(columns, 1).cast<float>();
            std::vector<float> expected;
            for (Index c = 0; c < columns; ++c) {
                const Eigen::ArrayXf middles = entries.col(c).array() * scales * weights[c];
                expected.push_back((middles - radii).maxCoeff() - (middles + radii).minCoeff());
            }
            std::vector<float> gaps(columns);
            widest_gaps({entries.data(), members, columns, 1, members, scales.data(), radii.data(), weights.data()},
                        gaps.data());
            EXPECT_EQ(gaps, expected) << simd_target();
            widest_gaps({transposed.data(), members, columns, columns, 1, scales.data(), radii.data(), weights.data()},
                        gaps.data());
            EXPECT_EQ(gaps, expected) << simd_target();
        }
    });
}

TEST(RatioBounds, MatchTheirFormulaOnEveryTarget) {
    for_each_simd_target([] {
        for (const Index count : {1, 15, 16, 37}) {
            const Eigen::ArrayXXf x = Random(1, "ratios").normal_matrix(count, 3).cast<float>().array().tanh();
            const Eigen::ArrayXf largest = 1.1F + x.col(0);
            const Eigen::ArrayXf scales = x.col(1).abs();
            const Eigen::ArrayXf lower = largest - 0.01F * (0.5F + scales);
            const Eigen::ArrayXf upper = 0.25F + scales.square() - scales * (x.col(2) - 0.02F);
            RoundedRatios ratios{count, largest.data(), 0.5F, scales.data(), &x(0, 2), 0.01F};
            Eigen::ArrayXf numerators(count);
            Eigen::ArrayXf denominators(count);
            const float least = (lower / upper.sqrt()).minCoeff();
            EXPECT_TRUE(bound_ratios(ratios, 1.001F * least, numerators.data(), denominators.data()));
            EXPECT_FALSE(bound_ratios(ratios, 0.999F * least, numerators.data(), denominators.data()));
            EXPECT_TRUE(numerators.isApprox(lower) && denominators.isApprox(upper)) << simd_target();
            ratios.cosines = nullptr;
            EXPECT_TRUE(bound_ratios(ratios, 1.001F * lower.minCoeff(), numerators.data(), denominators.data()));
            EXPECT_TRUE(denominators.isOnes());
        }
    });
}

TEST(MaxDifference, FoldMatchesItsTwinOnEveryTarget) {
    for_each_simd_target([] {
        for (const Index size : {1, 7, 16, 17, 45}) {
            for (const FoldShape shape : {FoldShape{false, false}, FoldShape{true, false}, FoldShape{true, true}}) {
                expect_fold_matches_twin<double>(size, 50 - size, size, shape);
                expect_fold_matches_twin<float>(size, 50 - size, size, shape);
            }
        }
    });
}

TEST(MaxDifference, TopTwoMatchesItsTwinOnEveryTarget) {
    for_each_simd_target([] {
        for (const Index columns : {1, 3, 511, 512}) {
            Random random(2, "top two");
            const bool has_gaps = columns % 2 == 1;
            const Values<float> panel = random_panel<float>(32, columns, has_gaps, random);
            std::array<float, top_two_width * panel_strip> top{};
            auto next = top;
            top_two_differences({panel.data(), 32, columns, panel.rows()}, 3, 16, has_gaps, top.data(), next.data());
            for (Index lane = 0; lane < std::ssize(top); ++lane) {
                const Index a = 3 + lane / panel_strip;
                const Index b = 16 + lane % panel_strip;
                std::vector<float> maxima(top_two_chunks);
                for (const Range chunk : blocks_of(columns, chunk_columns)) {
                    const Values<float> part = panel.middleCols(chunk.begin, chunk.size());
                    maxima[chunk.begin / chunk_columns] = plain_differences(part, a, part, b)[0];
                }
                ASSERT_NEAR(maxima[std::bit_cast<std::int32_t>(top[lane]) % top_two_chunks], top[lane], 1e-4);
                std::sort(maxima.rbegin(), maxima.rend());
                ASSERT_NEAR(top[lane], maxima[0], 1e-4) << simd_target();
                ASSERT_NEAR(next[lane], maxima[1], 1e-4) << simd_target();
            }
        }
    });
}

TEST(MaxDifference, RowKernelsMatchTheirTwinsOnEveryTarget) {
    for_each_simd_target([] {
        for (const Index length : {2, 15, 16, 37}) {
            Matrix x = Random(3, "rows").normal_matrix(length, 4);
            const DifferenceProducts products = difference_products(&x(0, 0), &x(0, 1), &x(0, 2), length);
            EXPECT_NEAR(products.with_third, (x.col(0) - x.col(1)).dot(x.col(2)), 1e-13);
            EXPECT_NEAR(products.squared_norm, (x.col(0) - x.col(1)).squaredNorm(), 1e-13);
            const Vector first = 2 * (x.col(0) - x.col(1)).tail(length - 1);
            const Vector second = 3 * (x.col(2) - x.col(3)).tail(length - 1);
            x(0, 0) = std::nan("");
            const DifferenceMaxima maxima = difference_maxima({&x(0, 0), &x(0, 1), 2}, {&x(0, 2), &x(0, 3), 3}, length);
            EXPECT_EQ(maxima.first, first.cwiseAbs().maxCoeff());
            EXPECT_EQ(maxima.between, (first - second).cwiseAbs().maxCoeff());
        }
    });
}

TEST(ContrastBounds, MatchTheirFormulaOnEveryTarget) {
    constexpr Index cells = 2 * cells_at_once;
    Random random(1, "contrasts");
    Matrix values = random.normal_matrix(cells, 5);
    const Matrix weights = random.normal_matrix(cells, cells).cwiseAbs();
    const Vector highest = values.middleCols(1, 3).rowwise().maxCoeff();
    const Vector lowest = values.middleCols(1, 3).rowwise().minCoeff();
    values.col(0) = values.col(4).setConstant(std::nan(""));
    const Matrix gaps = highest.transpose().replicate(cells, 1) - lowest.replicate(1, cells);
    const Matrix bounds = gaps.array() * gaps.array().abs() * weights.array();
    for_each_simd_target([&] {
        std::vector<double> high(cells);
        std::vector<double> low(cells);
        cell_extremes(std::span(values.data(), values.size()), high, low);
        EXPECT_EQ(Vector::Map(high.data(), cells), highest);
        EXPECT_EQ(Vector::Map(low.data(), cells), lowest);
        std::vector<OpenCells> open(cells * cells);
        open.resize(list_open_cells(high, low.data(), weights.data(), 4, open.data()));
        EXPECT_EQ(std::ssize(open), (bounds.array() > 4).count());
        for (const OpenCells& pair : open) EXPECT_EQ(pair.bound, bounds(pair.low, pair.high));
    });
}

TEST(Concordance, CountsPairsOnEveryTarget) {
    const std::vector<std::int32_t> tied{0, 1, 1, 3};
    const std::vector<std::int32_t> untied{0, 3, 1, 2};
    std::vector<std::int32_t> rising(70);
    std::iota(rising.begin(), rising.end(), 0);
    const std::vector<std::int32_t> falling(rising.rbegin(), rising.rend());
    const auto shuffled = [](Index draw) {
        const std::vector<Index> ranks = Random(1, "ranks", draw).permutation(300);
        return std::vector<std::int32_t>(ranks.begin(), ranks.end());
    };
    const auto signs = [](const std::vector<std::int32_t>& ranks, std::size_t planes) {
        const std::size_t length = sign_words(ranks.size());
        std::vector<std::int32_t> words(planes * length, -1);
        pack_signs(ranks, std::span(words).first(length), std::span(words).subspan(length));
        return words;
    };
    for_each_simd_target([&] {
        EXPECT_EQ(pair_count(300) - 2 * count_discordant(signs(shuffled(1), 1), signs(shuffled(2), 1)),
                  concordance_surplus(signs(shuffled(1), 2), signs(shuffled(2), 2)));
        EXPECT_EQ(concordance_surplus(signs(tied, 2), signs(untied, 2)), 4 - 1);
        EXPECT_EQ(count_discordant(signs(rising, 1), signs(falling, 1)), pair_count(70));
        EXPECT_EQ(concordance_surplus(signs(rising, 2), signs(falling, 2)), -pair_count(70));
    });
}

TEST(CoordinatePass, MatchesAPassByHandOnEveryTarget) {
    // Columns of [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], padded. The second coordinate has a ridge of 1.
    const std::vector<double> gram{1, 0.5, 0, 0, 0.5, 1, 0, 0, 0, 0, 1, 0};
    const std::vector<double> weights{1, 0.5, 2};
    const std::vector<double> steps{1, 0.5, 1};
    for_each_simd_target([&] {
        std::vector<double> solution{0, 2, 1};
        std::vector<double> slack{4, -1, 1, 0};
        const Coordinates at{3, 4, gram.data(), weights.data(), steps.data(), solution.data(), slack.data()};
        subtract_fit(at);
        EXPECT_EQ(slack, (std::vector<double>{3, -3, 0, 0})) << simd_target();
        EXPECT_EQ(coordinate_pass(at), 2.75);
        EXPECT_EQ(solution, (std::vector<double>{2, -0.75, 0}));
        EXPECT_EQ(slack, (std::vector<double>{2.375, -1.25, 1, 0}));
    });
}

TEST(SparseProducts, MatchTheDenseOnesOnEveryTarget) {
    const std::vector<std::int32_t> rows{0, 3, 4};
    const Eigen::Vector3d values(2, -1, 0.5);
    const Vector column = Eigen::Vector<double, 6>(2, 0, 0, -1, 0.5, 0);
    for_each_simd_target([&] {
        for (const Index height : {1, 13, 75}) {
            const Matrix dense = Random(1, "dense").normal_matrix(height, 6);
            Vector gathered = Vector::Ones(height);
            gather_weighted({rows.data(), values.data(), 3}, dense.data(), height, gathered.data());
            EXPECT_TRUE(all_near(gathered, (dense * column).array() + 1, 1e-14)) << simd_target();
            Matrix scattered = dense;
            scatter_weighted({rows.data(), values.data(), 3}, gathered.data(), height, scattered.data());
            EXPECT_TRUE(all_near(scattered, dense + gathered * column.transpose(), 1e-13)) << simd_target();
        }
    });
}

TEST(UnitVectors, MatchTheirFormulasOnEveryTarget) {
    for_each_simd_target([] {
        for (const Index count : {2, 7, 16, 75}) {
            Matrix values = Random(1, "unit").normal_matrix(count, 2);
            EXPECT_NEAR(dot_product(&values(0, 0), &values(0, 1), count), values.col(0).dot(values.col(1)), 1e-13);
            const Vector centred = values.col(1).array() - values.col(1).mean();
            EXPECT_NEAR(make_unit_vector(&values(0, 1), count, true), centred.norm(), 1e-13) << simd_target();
            EXPECT_TRUE(all_near(values.col(1), centred.normalized(), 1e-14));
            Vector constant = Vector::Constant(count, 0.1);
            EXPECT_NEAR(make_unit_vector(constant.data(), count, false), 0.1 * std::sqrt(count), 1e-14);
            EXPECT_EQ(make_unit_vector(constant.data(), count, true), 0);
            EXPECT_TRUE(constant.isZero(0));
        }
    });
}

TEST(LargestSizes, MatchTheirTwinsOnEveryTarget) {
    for_each_simd_target([] {
        for (const Index count : {5, 32, 109}) {
            const Eigen::ArrayXXf drawn = Random(1, "sizes").normal_matrix(count, 2).cast<float>();
            const Eigen::ArrayXf scales = drawn.col(1).abs();
            const RoundedSizes sizes{count, drawn.data(), scales.data(), 0.1F};
            Peaks peaks{};
            Peaks expected{};
            std::vector<std::int32_t> reaching;
            for (std::int32_t i = 0; i < count; ++i) {
                expected.at(i % 32) = std::max(expected.at(i % 32), (std::abs(drawn(i, 0)) - 0.1F) * scales[i]);
                if ((std::abs(drawn(i, 0)) + 0.1F) * scales[i] >= 0.5F) reaching.push_back(i);
            }
            raise_peaks(sizes, peaks);
            EXPECT_EQ(peaks, expected) << simd_target();
            std::ranges::sort(expected, std::greater());
            for (const int rank : {1, 4, 16, 32}) EXPECT_EQ(ranked_peak(peaks, rank), expected.at(rank - 1));
            std::vector<std::int32_t> positions(count);
            positions.resize(sizes_reaching(sizes, 0.5F, positions.data()));
            EXPECT_EQ(positions, reaching);
        }
    });
}

/// Unit columns, with those that strain the integers most: a lone entry, equal entries, and nothing.
Matrix straining_columns(Index rows, Index count) {
    Matrix columns = Random(5, "rounded").normal_matrix(rows, count);
    columns.col(0) = Vector::Unit(rows, rows - 1);
    columns.col(1).setConstant(-1);
    columns.col(2).tail(rows / 2) *= 1e-30;
    columns.colwise().normalize();
    columns.col(3).setZero();
    return columns;
}

TEST(RoundedColumns, MultiplyWithinTheirBoundAndAlikeOnEveryTarget) {
    for (const auto& [rows, count] : {std::pair<Index, Index>{1, 4}, {2, 7}, {255, 37}, {257, 300}, {700, 49}}) {
        const Matrix columns = straining_columns(rows, count);
        RoundedColumns rounded(rounded_height(rows), count);
        const double loss = round_columns(columns, rounded);
        Matrix restored(rows, count);
        unround_columns(rounded, restored);
        EXPECT_NEAR((restored - columns).colwise().norm().maxCoeff(), loss, 1e-15);
        const float error = rounded_product_error(loss, rows);
        EXPECT_LT(error, 4e-4);
        const Eigen::MatrixXf first = rounded_products(rounded, rounded.rightCols(count - 1));
        const auto products = [&](const Matrix& x) { return Matrix(x.transpose() * x.rightCols(x.cols() - 1)); };
        EXPECT_TRUE(all_near(first.cast<double>(), products(columns), error));
        EXPECT_TRUE(all_near(first.cast<double>(), products(restored), 1e-6));
        for_each_simd_target(
            [&] { EXPECT_EQ(rounded_products(rounded, rounded.rightCols(first.cols())), first) << simd_target(); });
    }
}

TEST(Dense, FactorisationsReproduceTheirMatrix) {
    const Matrix tall = Random(4, "dense").normal_matrix(9, 5);
    const Matrix gram = tall.transpose() * tall;
    const Matrix identity = Matrix::Identity(5, 5);
    const Eigenpairs pairs = symmetric_eigenpairs(gram);
    EXPECT_TRUE(all_near(pairs.vectors * pairs.values.asDiagonal() * pairs.vectors.transpose(), gram, 1e-12));
    EXPECT_TRUE(all_near(largest_eigenpairs(gram, 2).values, pairs.values.head(2), 1e-12));
    EXPECT_TRUE(all_near(invert_positive_definite(gram).value() * gram, identity, 1e-12));
    EXPECT_TRUE(all_near(solve_positive_definite(gram, gram).value(), identity, 1e-12));
    EXPECT_TRUE(all_near(orthonormal_columns(tall) * cholesky_upper(gram).value(), tall, 1e-12));
    EXPECT_FALSE(cholesky_upper(-gram).has_value());
}

TEST(Dense, FindsTheLargestEigenpairsAmongTies) {
    for (Index order = 5; order <= 40; ++order) {
        const Matrix tied = Matrix::Identity(order, order) + Matrix::Ones(order, order);
        for (Index count = 1; count <= 5; ++count) {
            const Eigenpairs pairs = largest_eigenpairs(tied, count);
            EXPECT_TRUE(all_near(pairs.values, symmetric_eigenvalues(tied).head(count), 1e-12));
            EXPECT_TRUE(all_near(pairs.vectors.transpose() * tied * pairs.vectors, pairs.values.asDiagonal(), 1e-11));
        }
    }
}

}  // namespace
}  // namespace covey
