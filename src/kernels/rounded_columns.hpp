// Unit columns rounded to 16 bits. Their products take two thirds of the time of single precision, are right to about
// 2e-4, and are the same on every processor.
#pragma once

#include "core/range.hpp"

namespace covey {

/// A column holds the stretches of integer_products.hpp, one after the other.
using RoundedColumns = Eigen::Matrix<std::int32_t, Eigen::Dynamic, Eigen::Dynamic>;
using RoundedView = Eigen::Ref<const RoundedColumns>;

/// The words that a column of so many numbers takes.
Index rounded_height(Index rows);

/// Rounds columns of length 1 or less, and returns the greatest length of what one of them lost.
double round_columns(const MatrixView& columns, Eigen::Ref<RoundedColumns> out);

/// The numbers that rounded columns stand for.
void unround_columns(const RoundedView& rounded, MatrixRef out);

/// Bounds the error of a product of two columns that lost no more than `loss`, also after a few scalings.
float rounded_product_error(double loss, Index rows);

/// out = left' right.
void multiply_rounded(const RoundedView& left, const RoundedView& right, Eigen::Ref<Eigen::MatrixXf> out);
Eigen::MatrixXf rounded_products(const RoundedView& left, const RoundedView& right);

}  // namespace covey
