#include "solvers/linkage.hpp"

#include "solvers/disjoint_sets.hpp"

#include <algorithm>
#include <utility>

namespace covey {
namespace {

/// A cluster lives in the slot of its first member. Each slot keeps a lower bound on its distance to the later slots,
/// which is made exact only when it becomes the smallest (Muellner's generic algorithm). Only the lower triangle is
/// used.
class Agglomeration {
public:
    Agglomeration(Matrix distances, Linkage linkage)
        : distances_(std::move(distances)),
          linkage_(linkage),
          live_(indices(distances_.rows())),
          nodes_(live_),
          sizes_(live_.size(), 1),
          nearest_(live_.size()),
          bounds_(live_.size()) {
        for (const Index slot : live_) find_nearest(slot);
    }

    Tree run(double highest) {
        Tree tree{.leaf_count = distances_.rows()};
        for (double height = 0; live_.size() > 1;) {
            const double least = Vector::Map(bounds_.data(), std::ssize(bounds_)).minCoeff();
            const Index slot = std::ranges::find(bounds_, least) - bounds_.begin();
            if (bounds_[slot] > highest || bounds_[slot] == far) break;
            const Index other = nearest_[slot];
            if (sizes_[other] == 0 || distance(slot, other) != bounds_[slot]) {
                find_nearest(slot);
                continue;
            }
            // Rounding in an average must not put a merge under an earlier one.
            height = tree.merges.empty() ? bounds_[slot] : std::max(height, bounds_[slot]);
            tree.merges.push_back({nodes_[slot], nodes_[other], height, sizes_[slot] + sizes_[other]});
            nodes_[slot] = tree.leaf_count + std::ssize(tree.merges) - 1;
            merge(slot, other);
        }
        return tree;
    }

private:
    static constexpr double far = std::numeric_limits<double>::infinity();

    double& between(Index a, Index b) { return distances_(std::max(a, b), std::min(a, b)); }

    void find_nearest(Index slot) {
        bounds_[slot] = far;
        for (auto later = std::upper_bound(live_.begin(), live_.end(), slot); later != live_.end(); ++later) {
            offer(slot, *later);
        }
    }

    /// Average linkage keeps sums: those of rounded distances are exact, so that ties stay ties.
    [[nodiscard]] double distance(Index slot, Index later) const {
        const double kept = distances_(later, slot);
        return linkage_ == Linkage::average ? kept / static_cast<double>(sizes_[slot] * sizes_[later]) : kept;
    }

    void offer(Index slot, Index later) {
        // Most are far beyond the bound, which shows without a division.
        const double pairs = linkage_ == Linkage::average ? static_cast<double>(sizes_[slot] * sizes_[later]) : 1;
        if (distances_(later, slot) > (bounds_[slot] + 1e-9 * std::abs(bounds_[slot])) * pairs) return;
        const double offered = distance(slot, later);
        if (offered < bounds_[slot] || (offered == bounds_[slot] && later < nearest_[slot])) {
            bounds_[slot] = offered;
            nearest_[slot] = later;
        }
    }

    void merge(Index slot, Index other) {
        sizes_[slot] += std::exchange(sizes_[other], 0);
        bounds_[other] = far;
        live_.erase(std::lower_bound(live_.begin(), live_.end(), other));
        for (const Index third : live_) {
            if (third == slot) continue;
            between(slot, third) = combine(linkage_, between(slot, third), between(other, third));
            if (third < slot) offer(third, slot);
        }
        find_nearest(slot);
    }

    Matrix distances_;
    Linkage linkage_;
    std::vector<Index> live_;
    std::vector<Index> nodes_;
    std::vector<Index> sizes_;
    std::vector<Index> nearest_;
    std::vector<double> bounds_;
};

Partition after_merges(const Tree& tree, Index count) {
    DisjointSets sets(tree.leaf_count);
    std::vector<Index> member = indices(tree.leaf_count);
    for (Index i = 0; i < count; ++i) {
        sets.join(member[tree.merges[i].left], member[tree.merges[i].right]);
        member.push_back(member[tree.merges[i].left]);
    }
    return sets.partition();
}

}  // namespace

Tree agglomerate(Matrix distances, Linkage linkage, double highest) {
    return Agglomeration(std::move(distances), linkage).run(highest);
}

Partition Tree::cut_at(double height) const {
    const auto end =
        std::partition_point(merges.begin(), merges.end(), [&](const Merge& m) { return m.height <= height; });
    return after_merges(*this, end - merges.begin());
}

Partition Tree::cut_into(Index cluster_count) const {
    return after_merges(*this, std::clamp<Index>(leaf_count - cluster_count, 0, std::ssize(merges)));
}

Matrix tree_matrix(const Tree& tree) {
    Matrix rows(std::ssize(tree.merges), 4);
    for (Index i = 0; i < rows.rows(); ++i) {
        const Tree::Merge& merge = tree.merges[i];
        rows.row(i) << static_cast<double>(merge.left), static_cast<double>(merge.right), merge.height,
            static_cast<double>(merge.size);
    }
    return rows;
}

Tree tree_from_matrix(const Matrix& merges, Index leaf_count) {
    Tree tree{.leaf_count = leaf_count};
    for (const auto& row : merges.rowwise()) {
        tree.merges.push_back(
            {static_cast<Index>(row[0]), static_cast<Index>(row[1]), row[2], static_cast<Index>(row[3])});
    }
    return tree;
}

}  // namespace covey
