#include "kernels/rounded_columns.hpp"

#include "kernels/integer_products.hpp"

#include <array>
#include <bit>
#include <cmath>
#include <cstring>

namespace covey {
namespace {

constexpr Index stretch_numbers = 2 * stretch_pairs;

/// Returns the squared length of what is lost.
double round_stretch(const Eigen::Ref<const Vector>& numbers, std::int32_t* words) {
    constexpr double largest_integer = 32'700;
    constexpr double longest = 46'000;    // a product of two such lengths stays under 2^31
    constexpr double least_unit = 1e-15;  // a product of two units must not underflow
    constexpr double to_integer = 0x1.8p52;
    const auto unit = static_cast<float>(
        std::max({numbers.cwiseAbs().maxCoeff() / largest_integer, numbers.norm() / longest, least_unit}));
    const double inverse = 1 / double{unit};
    const Eigen::Array<double, Eigen::Dynamic, 1, 0, stretch_numbers> rounded =
        (numbers.array() * inverse + to_integer) - to_integer;
    std::array<std::int16_t, stretch_numbers> integers{};
    std::ranges::transform(rounded, integers.begin(), [](double whole) { return static_cast<std::int16_t>(whole); });
    words[0] = std::bit_cast<std::int32_t>(unit);
    std::memcpy(words + 1, integers.data(), ceil_div(numbers.size(), 2) * sizeof(std::int32_t));
    return (numbers.array() - rounded * double{unit}).square().sum();
}

}  // namespace

Index rounded_height(Index rows) { return ceil_div(rows, 2) + ceil_div(rows, stretch_numbers); }

double round_columns(const MatrixView& columns, Eigen::Ref<RoundedColumns> out) {
    const std::vector<Range> stretches = blocks_of(columns.rows(), stretch_numbers);
    double greatest = 0;
    for (Index column = 0; column < columns.cols(); ++column) {
        double lost = 0;
        for (const Range rows : stretches) {
            lost += round_stretch(columns.col(column).segment(rows.begin, rows.size()),
                                  &out(rounded_height(rows.begin), column));
        }
        greatest = std::max(greatest, lost);
    }
    return std::sqrt(greatest);
}

void unround_columns(const RoundedView& rounded, MatrixRef out) {
    const std::vector<Range> stretches = blocks_of(out.rows(), stretch_numbers);
    std::array<std::int16_t, stretch_numbers> integers{};
    for (Index column = 0; column < out.cols(); ++column) {
        for (const Range rows : stretches) {
            const std::int32_t* words = rounded.col(column).data() + rounded_height(rows.begin);
            std::memcpy(integers.data(), words + 1, rows.size() * sizeof(std::int16_t));
            const double unit = std::bit_cast<float>(*words);
            for (Index i = 0; i < rows.size(); ++i) out(rows.begin + i, column) = unit * integers[i];
        }
    }
}

float rounded_product_error(double loss, Index rows) {
    // Adding each stretch, and a few conversions and scalings, rounds by at most 2^-24.
    constexpr Index other_roundings = 16;
    constexpr double compounding = 1.01;  // room for the errors of errors
    const double rounding = 0x1p-24 * static_cast<double>(ceil_div(rows, stretch_numbers) + other_roundings);
    return static_cast<float>(compounding * (loss * (2 + loss) + rounding));
}

void multiply_rounded(const RoundedView& left, const RoundedView& right, Eigen::Ref<Eigen::MatrixXf> out) {
    if (out.size() == 0) return;
    for (const Range words : blocks_of(left.rows(), stretch_pairs + 1)) {
        multiply_stretches({left.data() + words.begin, left.cols(), left.outerStride()},
                           {right.data() + words.begin, right.cols(), right.outerStride()}, words.size() - 1,
                           words.begin > 0, out.data(), out.outerStride());
    }
}

Eigen::MatrixXf rounded_products(const RoundedView& left, const RoundedView& right) {
    Eigen::MatrixXf products(left.cols(), right.cols());
    multiply_rounded(left, right, products);
    return products;
}

}  // namespace covey
