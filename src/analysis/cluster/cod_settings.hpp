#pragma once

#include "analysis/analysis.hpp"

#include <covey/methods/cod.hpp>

namespace covey {

/// The options that only `--method cod` and `cord` read. The caller declares -k, --association, --splits and
/// --split-scheme, which other methods share, and copies them into `options`.
struct CodSettings {
    CodOptions options;
    std::optional<CodDistance> distance;
    bool save_distances = false;
    bool save_covariance = false;

    void declare(OptionSet& set, const std::optional<Index>& clusters, const std::optional<Index>& holdout_rows);

    /// `options`, with the distance of CORD or COD unless another was named.
    [[nodiscard]] CodOptions resolved(bool cord) const;

    /// Adds the tuning values, the curve, the tree, the latent estimates and the matrices to save. `sample` must
    /// outlive the findings.
    void describe(const CodResult& result, const CodOptions& used, const Sample& sample, Findings& findings) const;
};

}  // namespace covey
