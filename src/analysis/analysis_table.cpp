#include "analysis/analysis_table.hpp"

#include "analysis/cluster/cluster.hpp"
#include "analysis/graph.hpp"
#include "analysis/matrix.hpp"
#include "analysis/overlap.hpp"

namespace covey {

std::span<const AnalysisEntry> analyses() {
    static constexpr std::array<AnalysisEntry, 4> entries{{
        {"cluster", "put each variable in one cluster (factor, COD, CORD, PECOK)", make_cluster_analysis},
        {"overlap", "let a variable load on several clusters, or none (LOVE)", make_overlap_analysis},
        {"graph", "find a conditional-independence graph and its communities (ComGGL)", make_graph_analysis},
        {"matrix", "cluster the rows and columns of matrix or tensor samples", make_matrix_analysis},
    }};
    return entries;
}

}  // namespace covey
