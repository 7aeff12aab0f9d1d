#include "methods/factor/profiles.hpp"

#include "association/association.hpp"

#include <cmath>
#include <utility>

namespace covey {
namespace {

void orient_cluster(const std::vector<Index>& members, std::vector<Index>& signs) {
    Index balance = signs[members.front()];
    for (const Index a : members) balance += 2 * signs[a];
    if (balance > 0) return;
    for (const Index a : members) signs[a] = -signs[a];
}

/// `along` has each member's product, as a signed unit vector, with the sum of them all.
void profile_cluster(const std::vector<Index>& members, const Vector& along, double squared_sum, Index cluster,
                     ClusterProfiles& profiles) {
    constexpr double cancelled = 1e-12;
    Index central = members.front();
    for (const Index a : members) {
        const double others = squared_sum - 2 * along[a] + 1;
        const double strength = along[a] != 0 && others > cancelled ? (along[a] - 1) / std::sqrt(others) : 0;
        profiles.strengths[a] = members.size() == 1 ? 1 : std::clamp(strength, -1.0, 1.0);
        // The two members of a pair are equally strong; rounding must not choose between them.
        if (profiles.strengths[a] > profiles.strengths[central] + 1e-12) central = a;
    }
    profiles.central_variables[cluster] = central;
}

void profile_outsiders(const Columns& centred, const Vector& inverse_lengths, const Partition& partition,
                       bool signs_apart, ClusterProfiles& profiles, const Context& context) {
    const auto is_member = [&](Index a) { return partition[a] != Partition::unassigned; };
    if (partition.cluster_count() == 0 || std::ranges::count(partition.labels(), Partition::unassigned) == 0) return;
    const Multiplier with_scores(centred, profiles.scores);
    const Matrix found = per_column(centred, 2, context, [&](Range piece, MatrixRef out) {
        out.setZero();
        std::vector<Index> outsiders = indices_in(piece);
        std::erase_if(outsiders, is_member);
        const Matrix products = with_scores(outsiders);
        for (Index i = 0; i < products.cols(); ++i) {
            Index cluster = 0;
            signs_apart ? products.col(i).maxCoeff(&cluster) : products.col(i).cwiseAbs().maxCoeff(&cluster);
            out.col(outsiders[i] - piece.begin) << static_cast<double>(cluster), products(cluster, i);
        }
    });
    for (Index a = 0; a < found.cols(); ++a) {
        if (is_member(a)) continue;
        profiles.nearest_clusters[a] = static_cast<Index>(found(0, a));
        profiles.signs[a] = found(1, a) < 0 && !signs_apart ? -1 : 1;
        profiles.strengths[a] = static_cast<double>(profiles.signs[a]) * found(1, a) * inverse_lengths[a];
    }
}

}  // namespace

Vector products_with_own(const Columns& centred, const Partition& partition, const Matrix& sums,
                         const Context& context) {
    std::vector<std::vector<Index>> own;
    for (Index k = 0; k < sums.cols(); ++k) own.push_back({k});
    return chosen_products(centred, partition.labels(), sums, own, context).transpose();
}

ClusterProfiles profile_clusters(const Columns& centred, const Partition& partition, std::vector<Index> signs,
                                 bool signs_apart, const Context& context) {
    const Index clusters = partition.cluster_count();
    const auto members = partition.members();
    for (const std::vector<Index>& cluster : members) orient_cluster(cluster, signs);
    const Vector lengths = squared_lengths_of(centred, context.threads).cwiseSqrt();
    const Vector inverse_lengths = lengths.unaryExpr(&inverse_or_zero);
    const Vector weights = inverse_lengths.cwiseProduct(
        Eigen::Map<const Eigen::VectorX<Index>>(signs.data(), centred.cols()).cast<double>());
    ClusterProfiles profiles{
        .signs = std::move(signs),
        .strengths = Vector::Zero(centred.cols()),
        .nearest_clusters = partition.labels(),
        .central_variables = std::vector<Index>(clusters),
        .scores = group_sums(centred, groups_by_label(partition.labels(), clusters, weights), context, lengths)};
    const Vector along = weights.cwiseProduct(products_with_own(centred, partition, profiles.scores, context));
    for (Index k = 0; k < clusters; ++k) {
        profile_cluster(members[k], along, profiles.scores.col(k).squaredNorm(), k, profiles);
        profiles.scores.col(k).normalize();
    }
    profile_outsiders(centred, inverse_lengths, partition, signs_apart, profiles, context);
    profiles.scores *= std::sqrt(centred.rows());
    return profiles;
}

}  // namespace covey
