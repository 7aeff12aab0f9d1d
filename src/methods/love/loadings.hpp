// Views of a p x K matrix of loadings A.
#pragma once

#include <covey/core/record.hpp>

#include <vector>

namespace covey {

/// For each variable the column of largest |A_jk| sqrt(C_kk); `Partition::unassigned` for a zero row.
std::vector<Index> strongest_clusters(const Matrix& loadings, const Matrix& latent_covariance);

/// The columns 0, ..., count - 1 in the order in which `labels` first names them; those it never names come last.
std::vector<Index> order_of_appearance(const std::vector<Index>& labels, Index count);

/// For each cluster the mean size of its pure loadings, with the sign of the first. Every cluster must have one.
Vector pure_loading_sizes(const Matrix& loadings, const std::vector<Index>& pure_variables);

/// The columns of loadings.csv: variable, cluster, loading, pure, with a row for each non-zero loading.
/// `pure` holds 0 or 1 for each variable. With `list_noise`, a variable in no cluster gets one row of zeros.
Record loadings_table(const Matrix& loadings, const std::vector<std::string>& names, const std::vector<Index>& pure,
                      bool list_noise);

}  // namespace covey
