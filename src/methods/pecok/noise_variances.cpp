// All distances here are squared. Every bound is made of the same floating-point operations as the value it bounds,
// applied to larger arguments, so rounding never lets it prune a pair that the plain loop would choose.
#include "methods/pecok/noise_variances.hpp"

#include "parallel/tasks.hpp"

#include <array>
#include <cmath>
#include <limits>
#include <utility>

namespace covey {
namespace {

constexpr double unbounded = std::numeric_limits<double>::infinity();
/// Times sqrt(p). Smaller cells have tighter bounds, but more pairs of cells to go through.
constexpr double cell_size_factor = 0.7;

double difference_variance(const Matrix& covariance, const Vector& variances, Index c, Index d) {
    return variances[c] + variances[d] - 2 * covariance(d, c);
}

/// Moves the `count` candidates that differ least from the variable to the front, nearest first.
void bring_nearest_forward(const Matrix& covariance, const Vector& variances, Index variable,
                           std::span<Index> candidates, Index count) {
    const auto key = [&](Index other) {
        return std::pair(difference_variance(covariance, variances, variable, other), other);
    };
    std::partial_sort(candidates.begin(), candidates.begin() + std::min(count, std::ssize(candidates)),
                      candidates.end(), [&](Index left, Index right) { return key(left) < key(right); });
}

/// The contrasts X_c - X_d of eq. 21, with the variables in cells of near neighbours. Members of a cell have like
/// covariances and like distances to another cell, so one comparison can rule out all contrasts between two cells.
struct ContrastCells {
    ContrastCells(const Matrix& matrix, const Vector& diagonal)
        : covariance(matrix),
          variances(diagonal),
          order(indices(variances.size())),
          place(order.size()),
          cells(blocks_of(variances.size(), 1 + static_cast<Index>(cell_size_factor * std::sqrt(variances.size())))),
          largest_weight(Matrix::Zero(std::ssize(cells), std::ssize(cells))),
          largest_weight_from(Matrix::Zero(variances.size(), std::ssize(cells))) {
        for (const Range cell : cells) {
            const std::span free = std::span(order).subspan(cell.begin);
            bring_nearest_forward(covariance, variances, free.front(), free, cell.size());
        }
        for (Index i = 0; i < std::ssize(order); ++i) {
            place[order[i]] = i;
            for (Index other = 0; other < std::ssize(cells); ++other) {
                double& largest = largest_weight_from(i, other);
                for (Index j = cells[other].begin; j < cells[other].end; ++j) {
                    largest = std::max(largest, weight(order[i], order[j]));
                }
                double& between_cells = largest_weight(other, i / cells.front().size());
                between_cells = std::max(between_cells, largest);
            }
        }
    }

    /// 1 / var(X_c - X_d), or 0 for variables that are equal up to rounding: the paper's 0/0 = 0.
    [[nodiscard]] double weight(Index c, Index d) const {
        constexpr double cancelled = 1e-13;  // of their variances
        const double variance = difference_variance(covariance, variances, c, d);
        return variance > cancelled * (variances[c] + variances[d]) ? 1 / variance : 0;
    }

    const Matrix& covariance;
    const Vector& variances;
    /// The variables, cell by cell, and where each stands in that list.
    std::vector<Index> order;
    std::vector<Index> place;
    std::vector<Range> cells;
    /// The largest weight between each two cells, and from each place to each cell.
    Matrix largest_weight;
    Matrix largest_weight_from;
};

/// V(a, b) of eq. 21 for one variable a.
class ContrastDistance {
public:
    ContrastDistance(const ContrastCells& cells, Index a)
        : cells_(cells),
          a_(a),
          own_(cells.covariance(cells.order, a)),
          differences_(own_.size()),
          highest_(std::ssize(cells.cells)),
          lowest_(std::ssize(cells.cells)),
          open_(cells.largest_weight.size()) {
        own_[cells.place[a]] = left_out;
    }

    /// The distance if it is at most `cutoff`, and otherwise some value above `cutoff`.
    double operator()(Index b, double cutoff) {
        const double lower_bound = from_witnesses(b, cutoff);
        if (lower_bound > cutoff) return lower_bound;
        subtract(b);
        // Most candidates fail, and a high floor shows that soonest.
        if (cutoff < unbounded && largest_above(cutoff, cutoff) > cutoff) return unbounded;
        return largest_above(lower_bound, cutoff);
    }

private:
    /// Stands for a and b among the differences: every comparison with it fails.
    static constexpr double left_out = std::numeric_limits<double>::quiet_NaN();
    static constexpr Index most_witnesses = 96;  // trying more would cost as much as the search that they spare

    /// A contrast that told an earlier candidate from a. It often tells the next one too.
    struct Witness {
        Index c = 0;
        Index d = 0;
        double weight = 0;
    };

    struct OpenCells {
        double bound = 0;
        Index high = 0;
        Index low = 0;
    };

    static double weighted_square(double gap, double weight) { return gap * std::abs(gap) * weight; }

    double from_witnesses(Index b, double cutoff) {
        const Matrix& covariance = cells_.covariance;
        double bound = 0;
        for (std::size_t i = 0; i < witnesses_.size(); ++i) {
            const auto [c, d, weight] = witnesses_[i];
            if (b == c || b == d) continue;
            const double gap = (covariance(c, a_) - covariance(c, b)) - (covariance(d, a_) - covariance(d, b));
            bound = std::max(bound, weighted_square(std::abs(gap), weight));
            if (bound <= cutoff) continue;
            std::swap(witnesses_[i], witnesses_[i / 2]);
            break;
        }
        return bound;
    }

    void subtract(Index b) {
        const double covariance_with_b = std::exchange(own_[cells_.place[b]], left_out);
        const auto other = cells_.covariance.col(b);
        for (Index cell = 0; cell < highest_.size(); ++cell) {
            double highest = -unbounded;
            double lowest = unbounded;
            for (Index i = cells_.cells[cell].begin; i < cells_.cells[cell].end; ++i) {
                const double difference = own_[i] - other[cells_.order[i]];
                differences_[i] = difference;
                highest = difference > highest ? difference : highest;
                lowest = difference < lowest ? difference : lowest;
            }
            highest_[cell] = highest;
            lowest_[cell] = lowest;
        }
        own_[cells_.place[b]] = covariance_with_b;
    }

    /// The larger of `floor` and the distance; stops at the first value above `cutoff`.
    double largest_above(double floor, double cutoff) {
        double largest = floor;
        Witness witness;
        for (const OpenCells& open : open_cells(floor)) {
            if (open.bound > largest) search_cells(open.high, open.low, largest, witness);
            if (largest > cutoff) break;
        }
        if (largest > floor) {
            if (std::ssize(witnesses_) == most_witnesses) witnesses_.pop_back();
            witnesses_.push_back(witness);
        }
        return largest;
    }

    /// The pairs of cells whose bound exceeds the floor, with the most promising ones first.
    std::span<const OpenCells> open_cells(double floor) {
        constexpr Index ranked = 4;  // these raise the floor so far that the order of the rest hardly matters
        Index count = 0;
        for (Index high = 0; high < highest_.size(); ++high) {
            for (Index low = 0; low < lowest_.size(); ++low) {
                const double bound = weighted_square(highest_[high] - lowest_[low], cells_.largest_weight(low, high));
                open_[count] = {bound, high, low};
                count += bound > floor ? 1 : 0;
            }
        }
        std::partial_sort(open_.begin(), open_.begin() + std::min(count, ranked), open_.begin() + count,
                          [](const OpenCells& left, const OpenCells& right) { return left.bound > right.bound; });
        return std::span(open_).first(count);
    }

    void search_cells(Index high, Index low, double& largest, Witness& witness) const {
        for (Index i = cells_.cells[high].begin; i < cells_.cells[high].end; ++i) {
            const double largest_weight = cells_.largest_weight_from(i, low);
            const auto may_exceed = [&](double gap) { return weighted_square(gap, largest_weight) > largest; };
            if (!may_exceed(differences_[i] - lowest_[low])) continue;
            for (Index j = cells_.cells[low].begin; j < cells_.cells[low].end; ++j) {
                const double gap = differences_[i] - differences_[j];
                if (!may_exceed(gap)) continue;
                const double weight = cells_.weight(cells_.order[i], cells_.order[j]);
                if (weighted_square(gap, weight) <= largest) continue;
                largest = weighted_square(gap, weight);
                witness = {cells_.order[i], cells_.order[j], weight};
            }
        }
    }

    const ContrastCells& cells_;
    Index a_;
    /// Row a of the covariance, and row a less row b, in the cells' order; then the extremes of that in each cell.
    Vector own_;
    Vector differences_;
    Vector highest_;
    Vector lowest_;
    std::vector<OpenCells> open_;
    std::vector<Witness> witnesses_;
};

/// The COD distance of a and b against standardised third variables, or some value above `cutoff`.
double third_variable_distance(const Matrix& covariance, const Vector& variances, Index a, Index b, double cutoff) {
    double largest = 0;
    for (Index c = 0; c < variances.size() && largest <= cutoff; ++c) {
        const double gap = covariance(c, a) - covariance(c, b);
        if (gap * gap > largest * variances[c] && c != a && c != b) largest = gap * gap / variances[c];
    }
    return largest;
}

/// Eq. 22 for variable a, under a `distance(b, cutoff)` that may give up above the cutoff.
template <class Distance>
double noise_variance(const Matrix& covariance, const Vector& variances, Index a, Distance distance) {
    // Both distances are at most var(X_a - X_b), so the candidates that are small in it set a low cutoff early.
    constexpr Index likely_neighbours = 32;
    std::vector<Index> candidates = indices(variances.size());
    std::erase(candidates, a);
    bring_nearest_forward(covariance, variances, a, candidates, likely_neighbours);
    std::pair nearest(unbounded, variances.size());
    std::pair second = nearest;
    for (const Index b : candidates) {
        second = std::min(second, std::pair(distance(b, second.first), b));
        if (second < nearest) std::swap(second, nearest);
    }
    const Index b = nearest.second;
    const Index c = second.second;
    return variances[a] + covariance(b, c) - covariance(b, a) - covariance(c, a);
}

template <class MakeDistance>
Vector share_noise_variances(const Matrix& covariance, const Vector& variances, const Context& context,
                             const MakeDistance& distance_from) {
    constexpr Index task_variables = 16;  // short tasks, for an even load and a prompt stop
    const std::vector<Range> blocks = blocks_of(variances.size(), task_variables);
    const std::vector<Record> parts = share_tasks(context, "noise variances", std::ssize(blocks), [&](Index block) {
        std::vector<double> noise;
        for (Index a = blocks[block].begin; a < blocks[block].end; ++a) {
            noise.push_back(noise_variance(covariance, variances, a, distance_from(a)));
        }
        Record part;
        part.set("noise", std::move(noise));
        return part;
    });
    Vector noise(variances.size());
    for (std::size_t block = 0; block < blocks.size(); ++block) {
        noise.segment(blocks[block].begin, blocks[block].size()) = parts[block].get_vector("noise");
    }
    return noise;
}

}  // namespace

Vector noise_variances(const Matrix& covariance, NoiseEstimate estimate, const Context& context) {
    const Vector variances = covariance.diagonal();
    if (estimate == NoiseEstimate::none) return Vector::Zero(variances.size());
    if (estimate == NoiseEstimate::cod) {
        return share_noise_variances(covariance, variances, context, [&](Index a) {
            return
                [&, a](Index b, double cutoff) { return third_variable_distance(covariance, variances, a, b, cutoff); };
        });
    }
    const ContrastCells cells(covariance, variances);
    return share_noise_variances(covariance, variances, context, [&](Index a) { return ContrastDistance(cells, a); });
}

}  // namespace covey
