// From a source's stored rows to a column-major matrix, or a rank's share of one, in little more memory than that
// matrix.
#pragma once

#include "io/read/source.hpp"
#include "parallel/columns/placement.hpp"
#include "parallel/context.hpp"

#include <filesystem>
#include <memory>
#include <optional>
#include <vector>

namespace covey {

/// Opens the file on every rank if it is a plain HDF5 or .npy file; otherwise gives null. Collective.
std::unique_ptr<ArraySource> open_on_all_ranks(const std::filesystem::path& path, const SourceRequest& request,
                                               const Context& context);

/// Samples x variables, or only the `chosen` variables, which ascend. Each rank reads its
/// own slabs, through parallel HDF5 where the file is HDF5, and passes them to the others. Collective.
Matrix read_array(ArraySource& source, const std::optional<std::vector<Index>>& chosen, const Context& context);

/// This rank's part of the `chosen` variables, which ascend. No rank reads or receives much more than its
/// share. Collective.
Share read_share(ArraySource& source, const std::vector<Index>& chosen, const Context& context);

struct LoadedFile {
    Description description;
    /// Samples x variables.
    Matrix values;
};

/// Reads any file or pipe on the coordinator, and sends it to the other ranks. Collective.
LoadedFile read_on_coordinator(const std::filesystem::path& path, const SourceRequest& request, const Context& context);

struct DealtFile {
    Description description;
    Share share;
};

/// Parses a table on the coordinator, and deals its variables out to the ranks meanwhile. Nothing for other kinds of
/// file. Collective.
std::optional<DealtFile> deal_table(const std::filesystem::path& path, const SourceRequest& request,
                                    const Context& context);

}  // namespace covey
