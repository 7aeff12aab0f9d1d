#include "core/random.hpp"
#include "methods/cod/pruning.hpp"
#include "parallel/columns/passes.hpp"
#include "parallel/tasks.hpp"
#include "solvers/disjoint_sets.hpp"

#include <cmath>
#include <mutex>

namespace covey {
namespace {

/// Enough for a matrix product; more would often come from one group.
constexpr Index leaders_per_round = 96;
/// Small groups are joined into tiles of up to so many, since each pair of tiles has a fixed cost.
constexpr Index joined_tile = 128;

/// Variables become leaders until each is clearly correlated with one, and then follow the best.
class LeaderSearch {
public:
    LeaderSearch(const Columns& root, const CoarseMetric& coarse, const Context& context)
        : root_(root),
          directions_(coarse.directions),
          rows_(coarse.rows),
          context_(context),
          p_(directions_.cols()),
          shuffled_(Random(0, "leaders").permutation(p_)),
          leader_of_(indices(p_)),
          correlation_(p_, -2),
          cutoff_(p_, not_a_leader) {
        for (std::vector<Index> leaders = next_leaders(); !leaders.empty(); leaders = next_leaders()) add(leaders);
    }

    /// The leader that a variable follows. A leader follows another only if it clearly belongs with it.
    [[nodiscard]] Index leader_of(Index a) const {
        return cutoff_[a] == not_a_leader || correlation_[a] >= cutoff_[a] ? leader_of_[a] : a;
    }

private:
    static constexpr double not_a_leader = 2;

    [[nodiscard]] std::vector<Index> next_leaders() const {
        std::vector<Index> leaders;
        for (const Index a : shuffled_) {
            if (cutoff_[a] == not_a_leader && correlation_[a] < cutoff_[leader_of_[a]]) leaders.push_back(a);
            if (std::ssize(leaders) == leaders_per_round) break;
        }
        return leaders;
    }

    void add(const std::vector<Index>& leaders) {
        // As whole multiples of this, the leaders' sums and best correlations are the same in any order.
        constexpr double step = 0x1p-20;
        const Index count = std::ssize(leaders);
        const RoundedColumns gathered = directions_.broadcast(leaders, context_.threads).gather(leaders);
        Vector sums = Vector::Zero(count);
        std::vector<Index> highest(count, std::numeric_limits<Index>::min());
        std::mutex mutex;
        const Matrix found = per_column(root_, 2, context_, [&](Range piece, MatrixRef out) {
            Eigen::MatrixXf correlations = rounded_products(gathered, directions_.view(piece));
            const Eigen::VectorXf own_sums = correlations.rowwise().sum();
            for (Index i = 0; i < count; ++i) {
                if (piece.contains(leaders[i])) correlations(i, leaders[i] - piece.begin) = -2;
            }
            const Eigen::VectorXf own_highest = correlations.rowwise().maxCoeff();
            for (Index j = 0; j < piece.size(); ++j) {
                Index best = 0;
                out(0, j) = correlations.col(j).maxCoeff(&best);
                out(1, j) = static_cast<double>(leaders[best]);
            }
            const std::scoped_lock lock(mutex);
            for (Index i = 0; i < count; ++i) {
                sums[i] += std::round(own_sums[i] / step);
                highest[i] = std::max<Index>(highest[i], std::llround(own_highest[i] / step));
            }
        });
        context_.comm.sum_in_place(std::span(sums.data(), count));
        context_.comm.max_in_place(highest);
        for (Index a = 0; a < p_; ++a) {
            if (found(0, a) <= correlation_[a]) continue;
            correlation_[a] = found(0, a);
            leader_of_[a] = static_cast<Index>(found(1, a));
        }
        // Clear means halfway from a leader's mean correlation to its best, and beyond what chance would give.
        const double by_chance = std::sqrt(2 * std::log(p_) / static_cast<double>(rows_));
        for (Index i = 0; i < count; ++i) {
            const double best = step * static_cast<double>(highest[i]);
            const double mean = step * sums[i] / static_cast<double>(p_);
            cutoff_[leaders[i]] = std::min(1.0, mean + std::max((best - mean) / 2, by_chance));
        }
    }

    const Columns& root_;
    const Shares<std::int32_t>& directions_;
    Index rows_;
    const Context& context_;
    Index p_;
    std::vector<Index> shuffled_;
    std::vector<Index> leader_of_;
    std::vector<double> correlation_;
    std::vector<double> cutoff_;
};

}  // namespace

std::vector<Range> runs_of(const std::vector<Index>& order, const Partition& partition) {
    std::vector<Range> runs;
    for (Index position = 0; position < std::ssize(order); ++position) {
        if (position == 0 || partition[order[position]] != partition[order[position - 1]])
            runs.push_back({position, position});
        ++runs.back().end;
    }
    return runs;
}

std::vector<Range> repack(const std::vector<Range>& ranges, Index joined_size, Index largest) {
    std::vector<Range> packed;
    for (const Range range : ranges) {
        if (!packed.empty() && range.end - packed.back().begin <= joined_size) {
            packed.back().end = range.end;
            continue;
        }
        const Index parts = ceil_div(range.size(), largest);
        for (Index part = 0; part < parts; ++part) {
            const Range share = even_share(range.size(), part, parts);
            packed.push_back({range.begin + share.begin, range.begin + share.end});
        }
    }
    return packed;
}

Neighbourhoods find_neighbourhoods(const Columns& root, const CoarseMetric& coarse, const Context& context) {
    const Stage stage(context, "ordering");
    const Index p = coarse.directions.cols();
    const LeaderSearch search(root, coarse, context);
    DisjointSets sets(p);
    for (Index a = 0; a < p; ++a) sets.join(a, search.leader_of(a));
    const Partition groups = sets.partition();
    std::vector<Index> order = indices(p);
    std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) {
        return std::pair(groups[a], search.leader_of(a)) < std::pair(groups[b], search.leader_of(b));
    });
    std::vector<Range> tiles = repack(runs_of(order, groups), joined_tile, largest_tile);
    return {std::move(order), std::move(tiles)};
}

}  // namespace covey
