#pragma once

#include "methods/love/pure_groups.hpp"

namespace covey {

/// The latent variables as their pure groups measure them, on the rule's scale.
struct Anchors {
    PureRule rule = PureRule::equal;
    std::vector<PureGroup> groups;
    /// F, rows x K: each group's least-squares estimate of its latent variable. X'F is theta of eq. 11.
    Matrix proxies;
    /// T = F'F, which is C plus the proxies' noise variances.
    Matrix proxy_covariance;
    /// C of eq. 12.
    Matrix latent_covariance;

    [[nodiscard]] Index cluster_count() const { return std::ssize(groups); }
};

/// Cost O(n |I| + n K^2) for |I| pure variables.
Anchors measure_groups(const Standardised& data, PureRule rule, std::vector<PureGroup> groups, const Context& context);

/// Up to `most` of the groups, each with a latent variable that the groups before it do not explain by more than chance
/// would in `sample_count` samples. Their C is positive definite. A Cholesky factorisation of C that pivots on the
/// best measured group, at a cost of O(K G (n + K)) for G groups, with a pass for each pivot.
Anchors independent_groups(const Standardised& data, PureRule rule, const std::vector<PureGroup>& groups,
                           Index sample_count, std::optional<Index> most, const Context& context);

}  // namespace covey
