#include "methods/comggl/community_count.hpp"

#include "core/large_matrix.hpp"
#include "methods/comggl/communities.hpp"
#include "parallel/tasks.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>

namespace covey {
namespace {

/// With r = 1 the Hessian is the Laplacian, whose zero eigenvalues must not count through rounding.
constexpr double clearly_negative_eigenvalue = -1e-8;

/// The negative eigenvalues of (r^2 - 1) I - gain r A + D.
Index negative_directions(const SymmetricSpace& space, const Matrix& adjacency, const Vector& degrees,
                          double squared_radius, double gain) {
    squared_radius = std::max(squared_radius, 1.0);
    Matrix hessian = -gain * std::sqrt(squared_radius) * adjacency;
    space.for_each_diagonal([&](Index i, Index j) { hessian(i, j) = squared_radius - 1 + degrees[space.rows()[i]]; });
    return (space.eigenvalues(std::move(hessian)).array() < clearly_negative_eigenvalue).count();
}

std::vector<Index> connected_variables(const Matrix& strengths) {
    std::vector<Index> connected = indices(strengths.cols());
    std::erase_if(connected, [&](Index a) { return strengths.col(a).maxCoeff() == 0; });
    return connected;
}

/// The adjacency matrix that joins each variable to its `kept` strongest neighbours.
Matrix strongest_neighbours(const Matrix& strengths, Index kept) {
    constexpr double solver_error = 1e-6;  // strengths that differ by this share stay together
    Vector cutoffs = Vector::Zero(strengths.cols());
    for (Index a = 0; a < strengths.cols() && kept <= strengths.rows(); ++a) {
        Vector column = strengths.col(a);
        std::nth_element(column.data(), column.data() + kept - 1, column.data() + column.size(), std::greater());
        cutoffs[a] = column[kept - 1] * (1 - solver_error);
    }
    return SymmetricSpace(strengths.cols()).generate([&](Index a, Index b) {
        return strengths(a, b) > std::min(cutoffs[a], cutoffs[b]) ? 1.0 : 0.0;
    });
}

/// The count for the graph of each variable's `kept` strongest edges, from the strengths inside each connected
/// component. The Bethe Hessian is made for sparse graphs. At density q the noise in the spectrum is smaller by
/// sqrt(1 - q), and its edge fluctuates by a share of order p^(-2/3); the gain corrects for both.
Index density_corrected_count(const std::vector<Matrix>& components, Index kept) {
    constexpr double densest = 0.5;  // where most pairs are joined, edges say little of communities
    constexpr double edge_fluctuation = 0.6;
    std::vector<Matrix> parts;
    double size = 0;
    double degree_sum = 0;
    double degree_squares = 0;
    for (const Matrix& strengths : components) {
        const Matrix adjacency = strongest_neighbours(strengths, kept);
        for (const auto& members : graph_components(adjacency).members())
            parts.emplace_back(adjacency(members, members));
        size += static_cast<double>(adjacency.cols());
        degree_sum += adjacency.sum();
        degree_squares += adjacency.colwise().sum().squaredNorm();
    }
    const double density = degree_sum / size / (size - 1);
    if (density > densest) return 1;
    const double gain = (1 - edge_fluctuation * std::pow(size, -2.0 / 3)) / std::sqrt(1 - density);
    Index count = 0;
    for (const Matrix& adjacency : parts) {
        count += negative_directions(SymmetricSpace(adjacency.cols()), adjacency, adjacency.rowwise().sum(),
                                     degree_squares / degree_sum - 1, gain);
    }
    return count;
}

/// 2, 3, 4, 6, 8, 11, ..., until most variables keep all their edges.
std::vector<Index> neighbour_counts(const Matrix& strengths) {
    const Vector degrees = (strengths.array() > 0).cast<double>().rowwise().sum();
    if (degrees.sum() == 0) return {};
    const double typical_degree = degrees.squaredNorm() / degrees.sum();
    std::vector<Index> counts{2};
    for (int rung = 3; static_cast<double>(counts.back()) < typical_degree; ++rung) {
        const Index count = std::lround(std::pow(2, rung / 2.0));
        if (2 * count > strengths.cols()) break;
        counts.push_back(count);
    }
    return counts;
}

/// How many nats a partition saves in describing the graph: the log-likelihood ratio of one rate of weight inside
/// communities and another between them, given the degrees, less the entropy of the labels. Weights count as Poisson
/// with a dispersion, which is taken from the fit without communities and so errs towards too few.
class PartitionEvidence {
public:
    explicit PartitionEvidence(const SpectralCommunities& graph) : graph_(graph), total_(graph.degrees().sum()) {
        for (Index a = 0; a < graph.degrees().size(); ++a) {
            const auto expected = graph.degrees() * (graph.degrees()[a] / total_);
            dispersion_ += ((graph.weights().col(a) - expected).squaredNorm() - expected[a] * expected[a]) / total_;
        }
    }

    double operator()(const Partition& communities) const {
        double nats = total_ / 2 / dispersion_ * graph_.rates(communities).divergence();
        for (const Index members : communities.sizes()) {
            const auto size = static_cast<double>(members);
            nats += size * std::log(size / static_cast<double>(communities.variable_count()));
        }
        return nats;
    }

private:
    const SpectralCommunities& graph_;
    double total_;
    double dispersion_ = 0;
};

/// `first_count`, then steps up to `most`, then steps down from `coarser` to `fewest`. Spare communities empty, so
/// coarse steps are enough.
std::vector<Index> count_ladder(Index first_count, Index most, Index coarser, Index fewest) {
    std::vector<Index> ladder{first_count};
    while (ladder.back() < most) ladder.push_back(std::min(most, ceil_div(3 * ladder.back(), 2)));
    for (Index count = coarser; count >= fewest; count = 3 * count / 4) ladder.push_back(count);
    return ladder;
}

}  // namespace

Index bethe_hessian_count(const SymmetricSpace& space, const Matrix& adjacency) {
    const Vector degrees = space.multiply(adjacency, Vector::Ones(space.order()));
    return std::max<Index>(1, negative_directions(space, adjacency, degrees, degrees.mean(), 1));
}

Index count_by_spectrum(const Matrix& strengths, const Context& context) {
    const std::vector<Index> counts = neighbour_counts(strengths);
    std::vector<Matrix> components;
    for (const auto& members : graph_components(strengths).members()) {
        if (members.size() > 1) components.emplace_back(strengths(members, members));
    }
    const auto records = share_tasks(context, "number of communities", std::ssize(counts), [&](Index task) {
        Record record;
        record.set("k", density_corrected_count(components, counts[task]));
        return record;
    });
    Index largest = 1;
    for (const Record& record : records) largest = std::max(largest, record.get<Index>("k"));
    return largest;
}

Index count_by_evidence(const Matrix& strengths, Index first_count, const Context& context) {
    constexpr Index starts = 4;  // for each count; the neighbouring counts act as further ones
    // Odds of 20 to 1.
    constexpr double decisive_evidence = 3;
    // The evidence errs towards too few, in a small graph by several nats; and in a large one, starts differ by as
    // many.
    constexpr double overwhelming_evidence = 20;
    const std::vector<Index> connected = connected_variables(strengths);
    const Index size = std::ssize(connected);
    const Index most = std::min(size / 2, std::max<Index>(2 * first_count, std::llround(std::sqrt(size)) + 1));
    if (most <= first_count) return first_count;
    // Only a plainly coarser scale may overrule the spectrum.
    const Index coarser = 2 * first_count / 3;

    Matrix roots = large_matrix(size, size);
    roots = strengths(connected, connected).cwiseSqrt();
    const SpectralCommunities graph(std::move(roots), most);
    const PartitionEvidence evidence(graph);
    const Index fewest = std::max<Index>(2, graph_components(graph.weights()).cluster_count());
    const std::vector<Index> ladder = count_ladder(first_count, most, coarser, fewest);
    const auto records = share_tasks(context, "evidence of communities", std::ssize(ladder) * starts, [&](Index task) {
        const Partition found =
            graph.by_modularity(graph.rough_partition(ladder[task / starts], context.seed, task % starts));
        const Index count = std::ranges::count_if(found.sizes(), [](Index members) { return members > 1; });
        const bool is_coarser = ladder[task / starts] <= coarser;
        Record record;
        record.set("k", is_coarser ? count : std::max(count, first_count)).set("evidence", evidence(found));
        record.set("modularity", excess_weight(graph.weights(), graph.degrees(), found));
        return record;
    });

    double first_modularity = 0;
    for (const Record& record : records) {
        if (record.get<Index>("k") == first_count)
            first_modularity = std::max(first_modularity, record.get<double>("modularity"));
    }
    const auto merit = [&](const Record& record) {
        const Index count = record.get<Index>("k");
        const double nats = record.get<double>("evidence");
        if (count == first_count) return nats;
        const bool raises_modularity = record.get<double>("modularity") > first_modularity;
        if (count < first_count) {
            // Where labels hardly pay, the coarsest partition wins merely by having the fewest.
            const bool is_hollow = nats < decisive_evidence || !raises_modularity;
            return is_hollow ? -std::numeric_limits<double>::infinity() : nats - overwhelming_evidence;
        }
        if (first_count == 1) return nats - decisive_evidence;
        return raises_modularity ? nats : nats - overwhelming_evidence;
    };
    return std::ranges::max_element(records, {}, merit)->get<Index>("k");
}

}  // namespace covey
