#include "core/checksum.hpp"
#include "core/work_counter.hpp"
#include "kernels/panel_buffer.hpp"
#include "methods/cod/pruning.hpp"
#include "parallel/tasks.hpp"
#include "solvers/disjoint_sets.hpp"

#include <bit>
#include <cmath>
#include <limits>

namespace covey {
namespace {

constexpr Index refinement_columns = top_two_chunks * chunk_columns;
/// A batch recomputes its variables' rows once for all its pairs. It is filled to this many, and a larger cluster is
/// cut into blocks that ranks can share.
constexpr Index batch_variables = 512;

/// Finds the distances of a batch of pairs. Single precision names the few columns that could give a pair's maximum,
/// and double precision evaluates those.
class Refinement {
public:
    Refinement(std::span<const Pair> pairs, const std::vector<Index>& positions, const CodMetric& metric,
               const CoarseMetric& coarse)
        : pairs_(pairs),
          metric_(metric),
          coarse_(coarse),
          factor_(*metric.association().gram_root()),
          largest_(pairs.size()),
          spreads_(pairs.size()) {
        std::vector<std::int32_t> rows(metric.size(), -1);
        for (const Pair& pair : pairs) {
            for (const Index variable : {pair.a, pair.b}) {
                if (std::exchange(rows[variable], 0) < 0) variables_.push_back(variable);
            }
        }
        std::sort(variables_.begin(), variables_.end(), [&](Index a, Index b) { return positions[a] < positions[b]; });
        for (std::size_t row = 0; row < variables_.size(); ++row)
            rows[variables_[row]] = static_cast<std::int32_t>(row);
        strips_ = ceil_div(std::ssize(variables_), panel_strip);
        cells_.resize(strips_ * ceil_div(std::ssize(variables_), top_two_width));
        for (std::int32_t index = 0; index < std::ssize(pairs); ++index) {
            const auto [b, a] = std::minmax(rows[pairs[index].a], rows[pairs[index].b]);
            const float scales = coarse.row_scales[pairs[index].a] + coarse.row_scales[pairs[index].b];
            cells_[a / top_two_width * strips_ + b / panel_strip].push_back(
                {.pair = index,
                 .lane = static_cast<std::int16_t>(a % top_two_width * panel_strip + b % panel_strip),
                 .margin = 2 * coarse.error * scales + coarse_underflow});
        }
    }

    std::vector<double> distances() {
        const Eigen::MatrixXf rows =
            coarse_.directions.gather(variables_) * coarse_.row_scales(variables_).asDiagonal();
        const bool weighted = (coarse_.column_scales.array() != 1).any();
        PanelBuffer<float> panel(std::ssize(variables_), refinement_columns);
        const GatheredColumns own(factor_, variables_);
        coarse_.directions.sweep(blocks_of(metric_.size(), refinement_columns), [&](Range columns, const auto& others) {
            auto block = panel.block(columns.size());
            panel.clear(columns.size());
            block.noalias() += rows.transpose() * others;
            tile_flops += 2 * rows.rows() * block.size();
            if (weighted) block *= coarse_.column_scales.segment(columns.begin, columns.size()).asDiagonal();
            std::vector<char> strip_has_gaps(strips_);
            for (Index row = 0; row < block.rows(); ++row) {
                if (!columns.contains(variables_[row])) continue;
                block(row, variables_[row] - columns.begin) = std::numeric_limits<float>::quiet_NaN();
                strip_has_gaps[row / panel_strip] = 1;
            }
            scan(panel.panel(columns.size()), columns, strip_has_gaps);
            if (candidates_.size() > pairs_.size()) evaluate_candidates(own);
        });
        for (const std::vector<Search>& cell : cells_) candidates_.insert(candidates_.end(), cell.begin(), cell.end());
        evaluate_candidates(own);
        for (std::size_t i = 0; i < pairs_.size(); ++i)
            largest_[i] = metric_.rounded(largest_[i] * metric_.pair_weight(pairs_[i].a, pairs_[i].b, spreads_[i]));
        return std::move(largest_);
    }

private:
    /// The state of one pair's search for its maximum.
    struct Search {
        std::int32_t pair = 0;
        std::int16_t lane = 0;
        /// The whole panel of `column` is in the running, not only the column.
        bool whole_panel = false;
        /// Twice the rounding error of a difference.
        float margin = 0;
        float best = 0;
        /// Differences under this cannot be the maximum.
        float floor = -1;
        std::int32_t column = -1;
    };

    /// A pair's largest difference in a panel.
    struct Peak {
        float height = 0;
        float runner_up = 0;
        Index column = 0;

        /// Passes over a NaN.
        void offer(float difference, Index at) {
            difference = std::max(0.0F, difference);
            runner_up = std::max(runner_up, std::min(height, difference));
            column = difference > height ? at : column;
            height = std::max(height, difference);
        }
    };

    void scan(Panel<const float> panel, Range columns, const std::vector<char>& strip_has_gaps) {
        std::array<float, top_two_width * panel_strip> top{};
        std::array<float, top_two_width * panel_strip> next{};
        for (Index cell = 0; cell < std::ssize(cells_); ++cell) {
            if (cells_[cell].empty()) continue;
            const Index first_a = cell / strips_ * top_two_width;
            const bool has_gaps = strip_has_gaps[first_a / panel_strip] == 1 || strip_has_gaps[cell % strips_] == 1;
            top_two_differences(panel, first_a, cell % strips_ * panel_strip, has_gaps, top.data(), next.data());
            for (Search& search : cells_[cell]) {
                if (top[search.lane] < search.floor) continue;
                const float* first = panel.data + first_a + search.lane / panel_strip;
                const float* second = panel.data + cell % strips_ * panel_strip + search.lane % panel_strip;
                const Index begin = std::bit_cast<std::int32_t>(top[search.lane]) % top_two_chunks * chunk_columns;
                Peak peak{.runner_up = next[search.lane], .column = columns.begin + begin};
                for (Index c = begin; c < std::min(panel.columns, begin + chunk_columns); ++c)
                    peak.offer(std::abs(first[c * panel.stride] - second[c * panel.stride]), columns.begin + c);
                consider(search, peak);
            }
        }
    }

    /// Keeps the best candidate for the end, and lists any other that rounding cannot tell from it.
    void consider(Search& search, const Peak& peak) {
        constexpr float tag_error = 0x1p-21F * top_two_chunks;  // the kernel keeps the chunk in the lowest bits
        Search candidate = search;
        candidate.best = peak.height;
        candidate.floor = peak.height * (1 - tag_error) - search.margin;
        candidate.whole_panel = peak.runner_up >= candidate.floor;
        candidate.column = static_cast<std::int32_t>(peak.column);
        if (search.column < 0 || peak.height > search.best) std::swap(search, candidate);
        if (candidate.column >= 0 && candidate.best >= search.floor) candidates_.push_back(candidate);
    }

    [[nodiscard]] Range columns_of(const Search& candidate) const {
        if (!candidate.whole_panel) return {candidate.column, candidate.column + 1};
        const Index begin = candidate.column / refinement_columns * refinement_columns;
        return {begin, std::min(begin + refinement_columns, metric_.size())};
    }

    /// In the order of their columns, so that each is fetched once.
    void evaluate_candidates(const GatheredColumns& own) {
        std::ranges::sort(candidates_, {}, [&](const Search& candidate) { return columns_of(candidate).begin; });
        for (std::size_t begin = 0, end = 0; begin < candidates_.size(); begin = end) {
            std::vector<Index> needed;
            for (; end < candidates_.size(); ++end) {
                const Range columns = columns_of(candidates_[end]);
                const Index next = needed.empty() ? 0 : needed.back() + 1;
                if (columns.begin >= next && std::ssize(needed) >= refinement_columns) break;
                for (Index c = std::max(next, columns.begin); c < columns.end; ++c) needed.push_back(c);
            }
            const GatheredColumns thirds(factor_, std::move(needed));
            for (std::size_t i = begin; i < end; ++i) evaluate(candidates_[i], own, thirds);
        }
        candidates_.clear();
    }

    /// Raises the pair's exact maximum by the candidate's columns.
    void evaluate(const Search& candidate, const GatheredColumns& own, const GatheredColumns& thirds) {
        const Pair& pair = pairs_[candidate.pair];
        const Range columns = columns_of(candidate);
        for (Index c = columns.begin; c < columns.end; ++c) {
            const DifferenceProducts products =
                difference_products(own[pair.a], own[pair.b], thirds[c], factor_.rows());
            spreads_[candidate.pair] = products.squared_norm;
            // Copies of one variable would otherwise put every column in the running.
            constexpr double copy_variance = 1e-28;
            if (products.squared_norm <= copy_variance * metric_.variances()[pair.a]) break;
            if (c == pair.a || c == pair.b) continue;
            largest_[candidate.pair] =
                std::max(largest_[candidate.pair], std::abs(products.with_third) * metric_.weights()[c]);
        }
    }

    std::span<const Pair> pairs_;
    const CodMetric& metric_;
    const CoarseMetric& coarse_;
    const Columns& factor_;
    std::vector<double> largest_;
    std::vector<double> spreads_;  ///< var(X_a - X_b)
    /// Those that await double precision.
    std::vector<Search> candidates_;
    std::vector<Index> variables_;
    Index strips_ = 0;
    /// The searches of each kernel call: `top_two_width` rows against a strip.
    std::vector<std::vector<Search>> cells_;
};

/// An order in which the pairs' connected components are contiguous, and its blocks.
Neighbourhoods blocks_of_components(std::span<const Pair> pairs, std::vector<Index> order) {
    DisjointSets sets(std::ssize(order));
    for (const Pair& pair : pairs) sets.join(pair.a, pair.b);
    const Partition components = sets.partition();
    std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return components[a] < components[b]; });
    std::vector<Range> blocks = repack(runs_of(order, components), batch_variables, batch_variables);
    return {std::move(order), std::move(blocks)};
}

/// Sorts the pairs by their two blocks, and returns ranges of them that touch enough variables to be worth a task.
std::vector<Range> sort_into_batches(std::span<Pair> pairs, const Neighbourhoods& blocks) {
    const Index block_count = std::ssize(blocks.tiles);
    std::vector<Index> block_of(blocks.order.size());
    for (Index block = 0; block < block_count; ++block) {
        for (Index i = blocks.tiles[block].begin; i < blocks.tiles[block].end; ++i) block_of[blocks.order[i]] = block;
    }
    // Pairs inside blocks come first, then those across blocks by their gap.
    const auto bucket = [&](const Pair& pair) {
        return std::abs(block_of[pair.a] - block_of[pair.b]) * block_count +
               std::min(block_of[pair.a], block_of[pair.b]);
    };
    std::vector<Index> ends(block_count * block_count + 1);
    for (const Pair& pair : pairs) ++ends[bucket(pair) + 1];
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    const std::vector<Pair> unsorted(pairs.begin(), pairs.end());
    for (const Pair& pair : unsorted) pairs[ends[bucket(pair)]++] = pair;

    std::vector<Range> batches;
    std::vector<Index> last_batch(block_of.size(), -1);
    Index begin = 0;
    Index variables = 0;
    Index position = 0;
    for (const Index end : ends) {
        for (; position < end; ++position) {
            for (const Index variable : {pairs[position].a, pairs[position].b}) {
                variables += std::exchange(last_batch[variable], begin) == begin ? 0 : 1;
            }
        }
        if (end > begin && (variables > batch_variables / 2 || end == std::ssize(pairs))) {
            batches.push_back({std::exchange(begin, end), end});
            variables = 0;
        }
    }
    std::stable_sort(batches.begin(), batches.end(), [](Range x, Range y) { return x.size() > y.size(); });
    return batches;
}

}  // namespace

void refine_pairs(std::span<Pair> pairs, const Pruning& pruning) {
    if (pairs.empty()) return;
    const CodMetric& metric = pruning.metric;
    const Neighbourhoods blocks = blocks_of_components(pairs, pruning.neighbourhoods.order);
    const std::vector<Range> batches = sort_into_batches(pairs, blocks);
    std::vector<Index> positions(metric.size());
    for (Index position = 0; position < metric.size(); ++position) positions[blocks.order[position]] = position;
    // Saved results are lists in the order of these very pairs.
    const std::string_view pair_bytes(reinterpret_cast<const char*>(pairs.data()), pairs.size_bytes());
    const Context keyed = pruning.context.keyed_by(pruning.context.checkpoints == nullptr ? 0 : checksum(pair_bytes));
    const std::vector<Record> results =
        share_tasks(keyed, "distances of close pairs", std::ssize(batches), [&](Index task) {
            Record record;
            record.set("distances", Refinement(pairs.subspan(batches[task].begin, batches[task].size()), positions,
                                               metric, pruning.coarse)
                                        .distances());
            return record;
        });
    for (std::size_t task = 0; task < batches.size(); ++task) {
        Index position = batches[task].begin;
        for (const double distance : results[task].get<std::vector<double>>("distances"))
            pairs[position++].distance = distance;
    }
}

}  // namespace covey
