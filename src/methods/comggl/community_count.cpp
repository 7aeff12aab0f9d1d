#include "methods/comggl/community_count.hpp"

#include "methods/comggl/communities.hpp"
#include "parallel/tasks.hpp"
#include "solvers/precision_problem.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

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

/// Joins each variable to its `kept` strongest neighbours, and leaves out the variables that have none.
Matrix strongest_neighbours(const Matrix& strengths, Index kept) {
    constexpr double solver_error = 1e-6;  // strengths that differ by this share stay together
    const std::vector<Index> connected = connected_variables(strengths);
    Vector cutoffs(strengths.cols());
    for (Index a = 0; a < strengths.cols(); ++a) {
        Vector column = strengths.col(a);
        std::nth_element(column.data(), column.data() + kept - 1, column.data() + column.size(), std::greater());
        cutoffs[a] = column[kept - 1] * (1 - solver_error);
    }
    return SymmetricSpace(std::ssize(connected)).generate([&](Index i, Index j) {
        const Index a = connected[i];
        const Index b = connected[j];
        return strengths(a, b) > std::min(cutoffs[a], cutoffs[b]) ? 1.0 : 0.0;
    });
}

/// The Bethe Hessian is made for sparse graphs. At density q the noise in the spectrum is smaller by sqrt(1 - q), and
/// its edge fluctuates by a share of order p^(-2/3); the gain corrects for both. Connected components are
/// counted one by one, which is exact and cheaper.
Index density_corrected_count(const Matrix& adjacency) {
    constexpr double densest = 0.5;  // where most pairs are joined, edges say little of communities
    constexpr double edge_fluctuation = 0.6;
    const auto size = static_cast<double>(adjacency.cols());
    const Vector degrees = adjacency.rowwise().sum();
    const double density = degrees.mean() / (size - 1);
    if (density > densest) return 1;
    const double gain = (1 - edge_fluctuation * std::pow(size, -2.0 / 3)) / std::sqrt(1 - density);
    const double squared_radius = degrees.squaredNorm() / degrees.sum() - 1;
    Index count = 0;
    for (const auto& members : independent_blocks(adjacency, uniform_penalty(adjacency.cols(), 0)).members()) {
        count += negative_directions(SymmetricSpace(std::ssize(members)), adjacency(members, members), degrees(members),
                                     squared_radius, gain);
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

Index count_by_spectrum(const Matrix& strengths, const Context& context) {
    const std::vector<Index> counts = neighbour_counts(strengths);
    const auto records = share_tasks(context, "number of communities", std::ssize(counts), [&](Index task) {
        Record record;
        record.set("k", density_corrected_count(strongest_neighbours(strengths, counts[task])));
        return record;
    });
    Index largest = 1;
    for (const Record& record : records) largest = std::max(largest, record.get<Index>("k"));
    return largest;
}

/// How many nats a partition saves in describing the graph: the log-likelihood ratio of one rate of weight inside
/// communities and another between them, given the degrees, less the entropy of the labels. Weights count as Poisson
/// with a dispersion, which is taken from the fit without communities and so errs towards too few.
class PartitionEvidence {
public:
    explicit PartitionEvidence(const SpectralCommunities& graph) : graph_(graph), total_(graph.degrees().sum()) {
        for (Index a = 0; a < graph.degrees().size(); ++a) {
            Vector residuals = graph.weights().col(a) - graph.degrees() * (graph.degrees()[a] / total_);
            residuals[a] = 0;
            dispersion_ += residuals.squaredNorm() / total_;
        }
    }

    double operator()(const Partition& communities) const {
        const Vector& degrees = graph_.degrees();
        double inside = 0;
        double by_chance = 0;
        double entropy = 0;
        for (const auto& members : communities.members()) {
            const auto size = static_cast<double>(members.size());
            inside += graph_.weights()(members, members).sum() / total_;
            by_chance += pair_products(degrees(members)) / pair_products(degrees);
            entropy -= size * std::log(size / static_cast<double>(degrees.size()));
        }
        if (communities.cluster_count() == 1 || inside <= by_chance) return -entropy;
        const auto term = [](double share, double expected) {
            return share > 0 ? share * std::log(share / expected) : 0;
        };
        return total_ / 2 / dispersion_ * (term(inside, by_chance) + term(1 - inside, 1 - by_chance)) - entropy;
    }

private:
    /// The sum of d_a d_b over a != b.
    static double pair_products(const Vector& degrees) { return degrees.sum() * degrees.sum() - degrees.squaredNorm(); }

    const SpectralCommunities& graph_;
    double total_;
    double dispersion_ = 0;
};

/// Many small communities can stand out together although their eigenvalues lie within the noise. Spare communities
/// empty, so a coarse ladder of counts is enough.
Index count_by_evidence(const Matrix& strengths, Index fewest, const Context& context) {
    constexpr Index starts = 4;  // for each count; the neighbouring counts act as further ones
    // Odds of 20 to 1.
    constexpr double decisive_evidence = 3;
    const std::vector<Index> connected = connected_variables(strengths);
    const Index size = std::ssize(connected);
    const Index most = std::min(size / 2, std::max<Index>(2 * fewest, std::llround(std::sqrt(size)) + 1));
    if (most <= fewest) return fewest;
    std::vector<Index> ladder{fewest};
    while (ladder.back() < most) ladder.push_back(std::min(most, ceil_div(3 * ladder.back(), 2)));

    const SpectralCommunities graph(strengths(connected, connected).cwiseSqrt(), most);
    const PartitionEvidence evidence(graph);
    const auto records = share_tasks(context, "finer communities", std::ssize(ladder) * starts, [&](Index task) {
        const Partition found = graph.from_start(ladder[task / starts], Emptying::allowed, context.seed, task % starts);
        const Index count = std::ranges::count_if(found.sizes(), [](Index members) { return members > 1; });
        Record record;
        record.set("k", std::max(count, fewest))
            .set("evidence", evidence(found) - (count > fewest ? decisive_evidence : 0));
        return record;
    });
    const auto best =
        std::ranges::max_element(records, {}, [](const Record& record) { return record.get<double>("evidence"); });
    return best->get<Index>("k");
}

}  // namespace

Index bethe_hessian_count(const SymmetricSpace& space, const Matrix& adjacency) {
    const Vector degrees = space.multiply(adjacency, Vector::Ones(space.order()));
    return std::max<Index>(1, negative_directions(space, adjacency, degrees, degrees.mean(), 1));
}

Index count_communities(const Matrix& strengths, const Context& context) {
    return count_by_evidence(strengths, count_by_spectrum(strengths, context), context);
}

}  // namespace covey
