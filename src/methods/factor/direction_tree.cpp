#include "methods/factor/axes.hpp"
#include "methods/modules/close_pairs.hpp"
#include "solvers/sparse_linkage.hpp"

#include <cmath>

namespace covey {
namespace {

/// More directions come with hundreds of clusters, and so with few directions in each.
constexpr Index most_compared_in_full = 1536;

Tree tree_of_all_pairs(const Matrix& directions, bool signs_apart) {
    // The linkage reads only the lower triangle.
    Matrix distances = Matrix::Zero(directions.cols(), directions.cols());
    distances.selfadjointView<Eigen::Lower>().rankUpdate(directions.transpose());
    if (!signs_apart) distances = distances.cwiseAbs();
    distances.array() = 1 - distances.array();
    return agglomerate(std::move(distances), Linkage::average);
}

/// Joins what the merges leave apart, at this height.
void complete(Tree& tree, double height) {
    std::vector<Index> sizes(tree.leaf_count, 1);
    for (const Tree::Merge& merge : tree.merges) {
        sizes[merge.left] = sizes[merge.right] = 0;
        sizes.push_back(merge.size);
    }
    Index joined = -1;
    Index size = 0;
    for (Index node = 0; node < std::ssize(sizes); ++node) {
        if (sizes[node] == 0) continue;
        size += sizes[node];
        if (joined >= 0) tree.merges.push_back({joined, node, height, size});
        joined = joined < 0 ? node : tree.leaf_count + std::ssize(tree.merges) - 1;
    }
}

/// Directions that are not among each other's closest count as orthogonal.
Tree tree_of_close_pairs(const Matrix& directions, bool signs_apart) {
    constexpr Index partners = 32;
    const RoundedShares rounded(Columns(directions), 1);
    std::vector<ClosePair> close =
        close_pairs(rounded, indices(directions.cols()), {.partners = partners, .signs_apart = signs_apart}, "", {});
    for (auto& [a, b] : close) {
        if (a > b) std::swap(a, b);
    }
    std::ranges::sort(close);
    close.erase(std::unique(close.begin(), close.end()), close.end());
    std::vector<Pair> pairs;
    pairs.reserve(close.size());
    for (const auto& [a, b] : close)
        pairs.push_back(pair_of(a, b, 1 - closeness(directions.col(a).dot(directions.col(b)), signs_apart)));
    Tree tree = agglomerate_sparse(directions.cols(), pairs, 1, Linkage::average, std::nextafter(1.0, 0.0));
    complete(tree, 1);
    return tree;
}

}  // namespace

Tree direction_tree(const Matrix& directions, bool signs_apart) {
    return (directions.cols() > most_compared_in_full ? tree_of_close_pairs : tree_of_all_pairs)(directions,
                                                                                                 signs_apart);
}

}  // namespace covey
