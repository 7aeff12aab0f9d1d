#pragma once

#include "core/table.hpp"
#include "parallel/context.hpp"

#include <filesystem>
#include <functional>

namespace covey {

/// What an analysis found, in the form that the files and the report are made from. Every name must be declared in
/// declared_entries.cpp.
struct Findings {
    /// The finding in one sentence; it opens standard output and the report.
    std::string headline;
    /// Scalars and short lists for summary.json: `method`, `k`, chosen tuning values, `converged`, ... The driver adds
    /// `n`, `p`, `input`, `warnings` and `seconds`.
    Record summary;
    /// Estimates and curves for result.h5. Those about variables cover the kept ones, in order. `labels` counts from 1,
    /// as `to_file_labels` gives it.
    Record arrays;
    /// Each becomes NAME.csv, and tables/NAME in result.h5.
    std::vector<Table> tables;

    /// A file too large for one rank, which all ranks write together.
    struct SharedFile {
        std::string name;
        std::function<void(const std::filesystem::path&, const Context&)> write;
    };
    std::vector<SharedFile> shared_files;
};

}  // namespace covey
