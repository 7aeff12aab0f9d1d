// 10x Genomics' feature-barcode matrices: features x cells, as HDF5 or as a folder with a Matrix Market file.
#pragma once

#include "io/read/sparse_source.hpp"

#include <optional>

namespace covey {

/// Other tools put normalised values into Cell Ranger's formats. So many entries show whether they did.
inline constexpr Index telling_entries = 1000;

struct CellRangerLists {
    std::vector<std::string> features;
    /// One for each feature, or none before version 3.
    std::vector<std::string> feature_types;
    std::vector<std::string> barcodes;
};

/// Names the rows and columns of a matrix stored cell by cell, and keeps the features of one type: antibodies and
/// guides are counted on other scales than genes. `first_values` tell whether it holds counts.
void describe_cell_ranger(SparseSource& source, CellRangerLists lists, const std::vector<double>& first_values,
                          const ReadOptions& options);

/// The matrix of a Cell Ranger folder. Throws `InputError` for any other folder.
std::filesystem::path cell_ranger_matrix_in(const std::filesystem::path& folder);

/// The lists beside a file called [PREFIX]matrix.mtx[.gz]; nothing if there is no list of features.
std::optional<CellRangerLists> cell_ranger_lists_beside(const std::filesystem::path& matrix,
                                                        const SourceRequest& request);

}  // namespace covey
