#pragma once

#include "methods/love/neighbours.hpp"

namespace covey {

/// The pure variables of one cluster, ascending, with loadings on the rule's scale whose sizes have mean 1.
struct PureGroup {
    std::vector<Index> members;
    Vector loadings;
    /// The mean `Neighbour::misfit` between the members and the one that gathered them.
    double misfit = 1;

    bool operator==(const PureGroup& other) const {
        return members == other.members && loadings == other.loadings && misfit == other.misfit;
    }
};

/// Algorithm 1, for each of the tolerances. With M_i the largest similarity in row i, the candidates of i are the j
/// with similarity at least M_i - 2 delta, and i is pure if that similarity is also at least M_j - 2 delta for each.
/// Variables are visited by falling M_i, and one with a candidate in an earlier group starts no group of its own.
/// Cost O(p) for each tolerance, and O(n p), in passes, for each variable whose `equal` candidates outgrow its list.
std::vector<std::vector<PureGroup>> find_pure_groups(const Standardised& data, const SimilarityLists& lists,
                                                     PureRule rule, const std::vector<double>& tolerances,
                                                     const Context& context);

}  // namespace covey
