#pragma once

#include "association/sample.hpp"
#include "methods/scores/signed_cluster.hpp"

namespace covey {

/// Disjoint clusters in their data, with the sums that all their tests start from. What takes a context is collective.
class JudgedClusters {
public:
    /// `standardised` has unit columns, and is worth `samples` independent ones. Under `signs_apart`, clusters that run
    /// against each other are no neighbours. Takes O(n p + n K^2).
    JudgedClusters(const Sample& standardised, const std::vector<SignedCluster>& clusters, double samples,
                   bool signs_apart, const Context& context);

    [[nodiscard]] const Sample& sample() const { return sample_; }
    [[nodiscard]] double samples() const { return samples_; }
    [[nodiscard]] Index count() const { return std::ssize(clusters_); }
    [[nodiscard]] const SignedCluster& operator[](Index cluster) const { return clusters_[cluster]; }

    /// Of the signed members.
    [[nodiscard]] auto sum(Index cluster) const { return sums_.col(cluster); }
    /// Of all variables.
    [[nodiscard]] auto total() const { return sums_.col(count()); }
    /// A column for each variable. For a member: its product with the total, with its cluster's sum, then with each
    /// neighbour's.
    [[nodiscard]] Matrix member_products(const Context& context) const;

    /// The mean signed correlation between two members; NaN if there are not two.
    [[nodiscard]] double cohesion(Index cluster) const { return cohesions_[cluster]; }

    /// The few other clusters whose sums follow its own most closely, from the closest. All have a positive
    /// cohesion.
    [[nodiscard]] const std::vector<Index>& neighbours(Index cluster) const { return neighbours_[cluster]; }

    /// Any set's members, or a random few dozen, which bounds the time and memory of a test.
    [[nodiscard]] SignedCluster panel_members(const SignedCluster& set) const;
    /// Their signed columns.
    [[nodiscard]] Matrix panel_of(const SignedCluster& set, const Columns& at_hand) const;

private:
    void find_neighbours(bool signs_apart, const Context& context);

    const Sample& sample_;
    const std::vector<SignedCluster>& clusters_;
    double samples_;
    std::uint64_t seed_;
    Matrix sums_;

    Vector cohesions_;
    std::vector<std::vector<Index>> neighbours_;
};

/// The mean correlation between two columns, in these rows alone. One that is constant there correlates with none.
double cohesion_in_rows(const Matrix& columns, const std::vector<Index>& rows, bool centre);

}  // namespace covey
