#include "commands/edge_files.hpp"

#include "io/read/text_table.hpp"
#include "methods/comggl/edges.hpp"
#include "scoring/edges.hpp"

#include <covey/core/error.hpp>

#include <algorithm>
#include <limits>
#include <map>

namespace covey {
namespace {

struct ListedEdge {
    Index source = 0;
    Index target = 0;
    /// NaN if the file gives none.
    double partial_correlation = 0;
};

bool names_edges(const std::vector<std::string>& header) {
    return header.size() >= 2 && header[0] == "source" && header[1] == "target";
}

/// Gives each new name the next position.
std::vector<ListedEdge> read_edges(const std::filesystem::path& path, std::map<std::string, Index>& positions) {
    TextTableReader table(path);
    const auto& header = table.header();
    if (!names_edges(header)) {
        throw InputError(path.string() +
                         " is not a list of edges (source,target), as the other file is; "
                         "compare edges.csv with true edges, or clusters.csv with true clusters");
    }
    const auto position = [&](std::size_t column) {
        return positions.try_emplace(table.unguarded_text(column), std::ssize(positions)).first->second;
    };
    const std::size_t weights = std::ranges::find(header, "partial_correlation") - header.begin();
    std::vector<ListedEdge> edges;
    while (table.next()) {
        const double weight =
            weights < header.size() ? table.number(weights) : std::numeric_limits<double>::quiet_NaN();
        const ListedEdge edge{position(0), position(1), weight};
        if (edge.source != edge.target) edges.push_back(edge);
    }
    return edges;
}

/// The precision matrix scaled to a unit diagonal.
Matrix scaled_precision(const std::vector<ListedEdge>& edges, Index size) {
    Matrix scaled = Matrix::Identity(size, size);
    for (const ListedEdge& edge : edges) {
        scaled(edge.source, edge.target) = scaled(edge.target, edge.source) = -edge.partial_correlation;
    }
    return scaled;
}

}  // namespace

bool is_edge_file(const std::filesystem::path& path) { return names_edges(TextTableReader(path).header()); }

Record score_edge_files(const std::filesystem::path& estimate_path, const std::filesystem::path& truth_path) {
    std::map<std::string, Index> positions;
    const std::vector<ListedEdge> estimated_edges = read_edges(estimate_path, positions);
    const std::vector<ListedEdge> true_edges = read_edges(truth_path, positions);
    const Index size = std::max<Index>(1, std::ssize(positions));
    const Matrix estimate = scaled_precision(estimated_edges, size);
    const Matrix truth = scaled_precision(true_edges, size);
    const auto whole_estimate = inverse_correlation(estimate);
    const auto whole_truth = inverse_correlation(truth);
    return whole_estimate && whole_truth ? graph_scores(*whole_estimate, *whole_truth) : edge_scores(estimate, truth);
}

}  // namespace covey
