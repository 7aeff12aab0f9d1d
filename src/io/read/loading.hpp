// From a source's stored rows to each rank's share of a column-major matrix, in little more memory than that share.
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

/// Takes the cells of a rank's variables, which are numbered by their place among its own.
struct CellTaker {
    /// From a file that is stored variable by variable.
    std::function<void(Index place, const Eigen::Ref<const Vector>& cells)> variable;
    /// From the others, in the order of the samples. `cells` has a column for each sample.
    std::function<void(Range samples, const Matrix& cells)> samples;
};

/// One pass over the `chosen` variables, which ascend, in which each rank takes those that `placement` gives it. No
/// rank reads or receives much more than its share. Collective.
void deal_array(ArraySource& source, const std::vector<Index>& chosen, const Placement& placement,
                const CellTaker& take, const Stage& stage);

/// This rank's part of the `chosen` variables, by such a pass. Their `owners` are the context's ranks, or each process
/// alone, which then gets all.
Share read_share(ArraySource& source, const std::vector<Index>& chosen, const Communicator& owners,
                 const Context& context);

struct DealtFile {
    Description description;
    Share share;
};

/// Reads any file or pipe on the coordinator. The variables of a table are dealt to such `owners` as it is parsed.
/// Collective.
DealtFile read_on_coordinator(const std::filesystem::path& path, const SourceRequest& request,
                              const Communicator& owners, const Context& context);

}  // namespace covey
