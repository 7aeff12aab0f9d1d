// All distances here are squared. Bounds are compared with a cutoff that leaves room for a tie, so rounding never lets
// them prune a pair that the plain loop would choose.
#include "methods/pecok/noise_variances.hpp"

#include "core/checksum.hpp"
#include "core/ties.hpp"
#include "kernels/contrast_bounds.hpp"
#include "parallel/tasks.hpp"

#include <cmath>
#include <limits>
#include <optional>
#include <utility>

namespace covey {
namespace {

constexpr double unbounded = std::numeric_limits<double>::infinity();
/// Times sqrt(p). Smaller cells have tighter bounds, but more pairs of cells to go through.
constexpr double cell_size_factor = 1;

/// Columns that are not stored are computed so many at a time, which GEMM needs to reach its speed.
constexpr Index computed_columns = 128;

using CovarianceColumns = CovarianceReader::Columns;

/// Moves the `count` candidates that differ least from the variable to the front, nearest first.
void bring_nearest_forward(const double* column, const Vector& variances, Index variable, std::span<Index> candidates,
                           Index count) {
    const auto key = [&](Index other) {
        return std::pair(variances[variable] + variances[other] - 2 * column[other], other);
    };
    std::partial_sort(candidates.begin(), candidates.begin() + std::min(count, std::ssize(candidates)),
                      candidates.end(), [&](Index left, Index right) { return key(left) < key(right); });
}

/// 1 / var(X_c - X_d), or 0 for variables that are equal up to rounding: the paper's 0/0 = 0.
double contrast_weight(const Vector& variances, Index c, Index d, double covariance) {
    constexpr double cancelled = 1e-13;  // of their variances
    const double variance = variances[c] + variances[d] - 2 * covariance;
    return variance > cancelled * (variances[c] + variances[d]) ? 1 / variance : 0;
}

/// How many of the pivot's neighbours, nearest first and the pivot among them, make its cell. It ends early at a leap
/// in their distances: a cell that joins two clusters has loose bounds with the cells of both.
Index cell_size_among(std::span<const Index> nearest, const double* column, const Vector& variances) {
    constexpr double leap = 1.2;
    constexpr Index least_share = 4;  // of the full size, so that cells stay few
    const auto distance = [&](Index i) {
        return variances[nearest[0]] + variances[nearest[i]] - 2 * column[nearest[i]];
    };
    for (Index i = 2 + std::ssize(nearest) / least_share; i < std::ssize(nearest); ++i) {
        if (distance(i) > leap * distance(i - 1)) return i;
    }
    return std::ssize(nearest);
}

/// The variables in cells, each of the near neighbours of one pivot. Members of a cell have like covariances and like
/// distances to another cell, so one comparison can rule out all contrasts X_c - X_d of eq. 21 between two cells.
struct VariableCells {
    VariableCells(const CovarianceReader& reader, const Context& context)
        : covariance(reader),
          order(indices(reader.size())),
          slot(order.size()),
          full_size(1 + static_cast<Index>(cell_size_factor * std::sqrt(reader.size()))) {
        const Index p = reader.size();
        std::vector<Index> ends(p);
        for (Index begin = 0; begin < p; begin = ends[begin]) {
            const Index pivot = order[begin];
            const CovarianceColumns column(covariance, {&pivot, 1});
            const std::span<Index> left = std::span(order).subspan(begin);
            bring_nearest_forward(column[pivot], reader.variances(), pivot, left, full_size);
            ends[begin] =
                begin + cell_size_among(left.first(std::min(full_size, p - begin)), column[pivot], reader.variances());
        }
        // Another kind of processor may round a computed column differently.
        context.comm.broadcast(std::as_writable_bytes(std::span(order)));
        context.comm.broadcast(std::as_writable_bytes(std::span(ends)));
        for (Index begin = 0; begin < p; begin = ends[begin]) {
            cells.push_back({begin, ends[begin]});
            pivots.push_back(order[begin]);
        }
        pivot_rows.resize(std::ssize(pivots), p);
        const CovarianceColumns columns(covariance, pivots);
        for (Index i = 0; i < std::ssize(pivots); ++i) pivot_rows.row(i) = Vector::Map(columns[pivots[i]], p);
        cells.resize(ceil_div(std::ssize(cells), cells_at_once) * cells_at_once, {p, p});
        for (Index cell = 0; cell < std::ssize(cells); ++cell) {
            for (Index i = 0; i < cells[cell].size(); ++i)
                slot[order[cells[cell].begin + i]] = cell + i * std::ssize(cells);
        }
    }

    /// One pass over the covariance, shared among the ranks.
    void find_largest_weights(const Context& context) {
        Matrix largest = Matrix::Zero(std::ssize(cells), covariance.size());
        fill_columns(context, largest, computed_columns, [&](Range places) {
            const CovarianceColumns columns(covariance, std::span(order).subspan(places.begin, places.size()));
            for (Index i = places.begin; i < places.end; ++i) {
                const double* column = columns[order[i]];
                for (Index other = 0; other < std::ssize(cells); ++other) {
                    for (const Index d : std::span(order).subspan(cells[other].begin, cells[other].size())) {
                        largest(other, i) = std::max(largest(other, i),
                                                     contrast_weight(covariance.variances(), order[i], d, column[d]));
                    }
                }
            }
        });
        largest_weight.setZero(std::ssize(cells), std::ssize(cells));
        for (Index cell = 0; cell < std::ssize(pivots); ++cell)
            largest_weight.col(cell) = largest.middleCols(cells[cell].begin, cells[cell].size()).rowwise().maxCoeff();
        largest_weight_from = largest.transpose();
    }

    const CovarianceReader& covariance;
    /// The variables, cell by cell.
    std::vector<Index> order;
    /// Where each variable stands in a column-major table with a row for each cell and `full_size` columns.
    std::vector<Index> slot;
    Index full_size;
    /// Places in `order`. The last few are empty and have no pivot.
    std::vector<Range> cells;
    std::vector<Index> pivots;
    Matrix pivot_rows;
    /// The largest weight between each two cells, and from each place to each cell.
    Matrix largest_weight;
    Matrix largest_weight_from;
};

/// A contrast that told an earlier candidate from a variable. It often tells the next one too.
struct WitnessContrast {
    Index c = 0;
    Index d = 0;
    double weight = 0;
};

/// One variable's search for its two nearest neighbours.
struct NeighbourSearch {
    using Candidate = std::pair<double, Index>;

    /// A candidate beyond this cannot be one of them.
    [[nodiscard]] double cutoff() const { return second.first + tie_tolerance * second.first; }

    void offer(Candidate candidate) {
        const auto precedes = [](Candidate x, Candidate y) {
            return !clearly_above(x.first, y.first) && (clearly_above(y.first, x.first) || x.second < y.second);
        };
        if (precedes(candidate, second)) second = candidate;
        if (precedes(second, nearest)) std::swap(second, nearest);
    }

    Index variable = 0;
    const double* column = nullptr;
    /// Those to be tried next.
    std::vector<Index> candidates;
    std::vector<WitnessContrast> witnesses;
    Candidate nearest{unbounded, 0};
    Candidate second{unbounded, 0};
};

/// V(a, b) of eq. 21 for one variable a.
class ContrastDistance {
public:
    ContrastDistance(const VariableCells& cells, NeighbourSearch& search)
        : cells_(cells),
          column_(search.column),
          witnesses_(search.witnesses),
          variable_(search.variable),
          differences_(Matrix::Constant(std::ssize(cells.cells), cells.full_size, left_out)),
          highest_(cells.cells.size()),
          lowest_(cells.cells.size()),
          open_(cells.largest_weight.size()) {}

    /// A lower bound that needs neither variable's column: the contrast of the pivots on which they differ most.
    static double from_pivots(const VariableCells& cells, Index a, Index b) {
        std::pair highest(-unbounded, Index{0});
        std::pair lowest(unbounded, Index{0});
        for (Index i = 0; i < std::ssize(cells.pivots); ++i) {
            if (cells.pivots[i] == a || cells.pivots[i] == b) continue;
            const double difference = cells.pivot_rows(i, a) - cells.pivot_rows(i, b);
            if (difference > highest.first) highest = {difference, i};
            if (difference < lowest.first) lowest = {difference, i};
        }
        if (highest.first <= lowest.first) return 0;
        const Index d = cells.pivots[lowest.second];
        return weighted_square(highest.first - lowest.first,
                               contrast_weight(cells.covariance.variances(), cells.pivots[highest.second], d,
                                               cells.pivot_rows(highest.second, d)));
    }

    /// The distance to b, whose column is `other`, if it is at most `cutoff`; otherwise some value above `cutoff`.
    double operator()(Index b, const double* other, double cutoff) {
        const double lower_bound = from_witnesses(b, other, cutoff);
        if (lower_bound > cutoff) return lower_bound;
        subtract(b, other);
        // Most candidates fail, and a high floor shows that soonest.
        if (cutoff < unbounded && largest_above(cutoff, cutoff) > cutoff) return unbounded;
        return largest_above(lower_bound, cutoff);
    }

private:
    /// Stands for a, b and empty slots among the differences: every comparison with it fails.
    static constexpr double left_out = std::numeric_limits<double>::quiet_NaN();
    static constexpr Index most_witnesses = 96;  // trying more would cost as much as the search that they spare

    static double weighted_square(double gap, double weight) { return gap * std::abs(gap) * weight; }

    double from_witnesses(Index b, const double* other, double cutoff) {
        const bool stored = cells_.covariance.is_stored();
        double bound = 0;
        for (std::size_t i = 0; i < witnesses_.size(); ++i) {
            const auto [c, d, weight] = witnesses_[i];
            if (b == c || b == d) continue;
            // Candidates come in order, so a stored matrix is best read down the witnesses' columns.
            const double gap = stored ? (column_[c] - cells_.covariance(b, c)) - (column_[d] - cells_.covariance(b, d))
                                      : (column_[c] - other[c]) - (column_[d] - other[d]);
            bound = std::max(bound, weighted_square(std::abs(gap), weight));
            if (bound <= cutoff) continue;
            std::swap(witnesses_[i], witnesses_[i / 2]);
            break;
        }
        return bound;
    }

    void subtract(Index b, const double* other) {
        const std::span<double> table(differences_.data(), differences_.size());
        const std::span<const Index> slot = cells_.slot;
        for (std::size_t c = 0; c < slot.size(); ++c) table[slot[c]] = column_[c] - other[c];
        table[slot[variable_]] = left_out;
        table[slot[b]] = left_out;
        cell_extremes(table, highest_, lowest_);
    }

    /// The larger of `floor` and the distance; stops at the first value above `cutoff`.
    double largest_above(double floor, double cutoff) {
        double largest = floor;
        WitnessContrast witness;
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
        const Index count =
            list_open_cells(highest_, lowest_.data(), cells_.largest_weight.data(), floor, open_.data());
        std::partial_sort(open_.begin(), open_.begin() + std::min(count, ranked), open_.begin() + count,
                          [](const OpenCells& left, const OpenCells& right) { return left.bound > right.bound; });
        return std::span(open_).first(count);
    }

    /// A contrast's own weight is costly to fetch, so both of its ends are first tried with their largest.
    void search_cells(Index high, Index low, double& largest, WitnessContrast& witness) {
        const auto may_exceed = [&](double gap, double weight) { return weighted_square(gap, weight) > largest; };
        const Matrix& weights = cells_.largest_weight_from;
        const auto at_high = [&](Index i) { return differences_(high, i - cells_.cells[high].begin); };
        const auto at_low = [&](Index j) { return differences_(low, j - cells_.cells[low].begin); };
        low_ends_.clear();
        for (Index j = cells_.cells[low].begin; j < cells_.cells[low].end; ++j) {
            if (may_exceed(highest_[high] - at_low(j), weights(j, high))) low_ends_.push_back(j);
        }
        for (Index i = cells_.cells[high].begin; i < cells_.cells[high].end && !low_ends_.empty(); ++i) {
            if (!may_exceed(at_high(i) - lowest_[low], weights(i, low))) continue;
            for (const Index j : low_ends_) {
                const double gap = at_high(i) - at_low(j);
                if (!may_exceed(gap, std::min(weights(i, low), weights(j, high)))) continue;
                const Index c = cells_.order[i];
                const Index d = cells_.order[j];
                const double weight = contrast_weight(cells_.covariance.variances(), c, d, cells_.covariance(d, c));
                if (!may_exceed(gap, weight)) continue;
                largest = weighted_square(gap, weight);
                witness = {c, d, weight};
            }
        }
    }

    const VariableCells& cells_;
    const double* column_;
    std::vector<WitnessContrast>& witnesses_;
    Index variable_;
    /// Row a of the covariance less row b, by slots; then the extremes of that in each cell.
    Matrix differences_;
    std::vector<double> highest_;
    std::vector<double> lowest_;
    std::vector<OpenCells> open_;
    std::vector<Index> low_ends_;
};

/// The COD distance against standardised third variables, with the calls of `ContrastDistance`.
class ThirdVariableDistance {
public:
    ThirdVariableDistance(const VariableCells& cells, const NeighbourSearch& search)
        : variances_(cells.covariance.variances()), a_(search.variable), column_(search.column) {}

    static double from_pivots(const VariableCells& cells, Index a, Index b) {
        double largest = 0;
        for (Index i = 0; i < std::ssize(cells.pivots); ++i) {
            const Index c = cells.pivots[i];
            if (c != a && c != b)
                raise(largest, cells.pivot_rows(i, a) - cells.pivot_rows(i, b), cells.covariance.variances()[c]);
        }
        return largest;
    }

    double operator()(Index b, const double* other, double cutoff) const {
        double largest = 0;
        for (Index c = 0; c < variances_.size() && largest <= cutoff; ++c) {
            if (c != a_ && c != b) raise(largest, column_[c] - other[c], variances_[c]);
        }
        return largest;
    }

private:
    static void raise(double& largest, double gap, double variance) {
        if (gap * gap > largest * variance) largest = gap * gap / variance;
    }

    const Vector& variances_;
    Index a_;
    const double* column_;
};

/// Offers each search its candidates. A column that several want is computed once.
template <class Distance>
void try_candidates(std::vector<NeighbourSearch>& searches, const VariableCells& cells) {
    const Index p = cells.covariance.size();
    std::vector<char> is_wanted(p);
    for (const NeighbourSearch& search : searches) {
        for (const Index b : search.candidates) is_wanted[b] = 1;
    }
    std::vector<Index> wanted = indices(p);
    std::erase_if(wanted, [&](Index b) { return is_wanted[b] == 0; });
    for (const Range batch : blocks_of(std::ssize(wanted), cells.covariance.is_stored() ? p : computed_columns)) {
        const CovarianceColumns columns(cells.covariance, std::span(wanted).subspan(batch.begin, batch.size()));
        const Range held{wanted[batch.begin], wanted[batch.end - 1] + 1};
        for (NeighbourSearch& search : searches) {
            std::optional<Distance> distance;
            for (const Index b : search.candidates) {
                if (!held.contains(b)) continue;
                if (!distance) distance.emplace(cells, search);
                search.offer({(*distance)(b, columns[b], search.cutoff()), b});
            }
        }
    }
}

/// Eq. 22 for some variables.
template <class Distance>
std::vector<double> noise_variances_of(std::span<const Index> variables, const VariableCells& cells) {
    // Both distances are at most var(X_a - X_b), so the candidates that are small in it set a low cutoff early.
    constexpr Index likely_neighbours = 32;
    const CovarianceReader& covariance = cells.covariance;
    const CovarianceColumns own(covariance, variables);
    std::vector<NeighbourSearch> searches;
    for (const Index a : variables) {
        std::vector<Index> others = indices(covariance.size());
        std::erase(others, a);
        bring_nearest_forward(own[a], covariance.variances(), a, others, likely_neighbours);
        searches.push_back(
            {a, own[a], {others.begin(), others.begin() + std::min(likely_neighbours, std::ssize(others))}});
    }
    try_candidates<Distance>(searches, cells);

    for (NeighbourSearch& search : searches) {
        std::vector<char> tried(covariance.size());
        tried[search.variable] = 1;
        for (const Index b : std::exchange(search.candidates, {})) tried[b] = 1;
        for (Index b = 0; b < covariance.size(); ++b) {
            // Where a column costs nothing, the distance's own bounds are quicker than the pivots'.
            if (tried[b] == 0 &&
                (covariance.is_stored() || Distance::from_pivots(cells, search.variable, b) <= search.cutoff()))
                search.candidates.push_back(b);
        }
    }
    try_candidates<Distance>(searches, cells);

    std::vector<double> noise;
    for (const NeighbourSearch& search : searches) {
        const Index b = search.nearest.second;
        const Index c = search.second.second;
        noise.push_back(covariance.variances()[search.variable] + covariance(b, c) - search.column[b] -
                        search.column[c]);
    }
    return noise;
}

}  // namespace

Vector noise_variances(const CovarianceReader& covariance, NoiseEstimate estimate, const Context& context) {
    const Index p = covariance.size();
    Vector noise = Vector::Zero(p);
    if (estimate == NoiseEstimate::none) return noise;
    VariableCells cells(covariance, context);
    if (estimate == NoiseEstimate::exact) cells.find_largest_weights(context);

    // Short tasks give an even load. But computed columns pay only if many variables, from the same cells, share them.
    constexpr Index short_task = 16;
    const bool stored = covariance.is_stored();
    const std::vector<Index> order = stored ? indices(p) : cells.order;
    const std::vector<Range> tasks = blocks_of(p, stored ? short_task : computed_columns);
    const auto variables = [&](Index task) { return std::span(order).subspan(tasks[task].begin, tasks[task].size()); };
    const auto estimate_task = [&](Index task) {
        return Record().set("noise", estimate == NoiseEstimate::exact
                                         ? noise_variances_of<ContrastDistance>(variables(task), cells)
                                         : noise_variances_of<ThirdVariableDistance>(variables(task), cells));
    };
    const Context keyed = stored ? context : context.keyed_by(checksum_of_indices(order));
    const std::vector<Record> parts = share_tasks(keyed, "noise variances", std::ssize(tasks), estimate_task);
    for (Index task = 0; task < std::ssize(tasks); ++task) noise(variables(task)) = parts[task].get_vector("noise");
    return noise;
}

}  // namespace covey
