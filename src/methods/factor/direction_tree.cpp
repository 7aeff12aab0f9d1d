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
Tree tree_of_close_pairs(const Matrix& directions, bool signs_apart, const Context& context) {
    constexpr Index partners = 32;
    const RoundedShares rounded(Columns(directions), context.threads);
    const std::vector<ClosePair> close =
        close_pairs(rounded, {.partners = partners, .signs_apart = signs_apart}, "", context.quiet());
    // A pair that both sides list counts once. The other lists it unless its own list ends before it.
    const auto rank = [](float cosine, std::int32_t partner) { return std::pair(-std::abs(cosine), partner); };
    std::vector<std::pair<float, std::int32_t>> ends(directions.cols());
    for (const ClosePair& pair : close) ends[pair.first] = rank(pair.cosine, pair.second);
    std::vector<Pair> pairs;
    for (const ClosePair& pair : close) {
        if (pair.first < pair.second || ends[pair.second] < rank(pair.cosine, pair.first))
            pairs.push_back(pair_of(pair.first, pair.second, 1 - closeness(pair.cosine, signs_apart)));
    }
    Tree tree = agglomerate_sparse(directions.cols(), pairs, 1, Linkage::average, std::nextafter(1.0, 0.0));
    complete(tree, 1);
    return tree;
}

}  // namespace

Tree direction_tree(const Matrix& directions, bool signs_apart, const Context& context) {
    return directions.cols() > most_compared_in_full ? tree_of_close_pairs(directions, signs_apart, context)
                                                     : tree_of_all_pairs(directions, signs_apart);
}

}  // namespace covey
