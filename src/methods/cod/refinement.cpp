#include "core/checksum.hpp"
#include "core/picked.hpp"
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

std::vector<Index> variables_of(std::span<const Pair> pairs, Index count) {
    std::vector<Index> variables;
    std::vector<bool> is_listed(count);
    for (const Pair& pair : pairs) {
        for (const Index variable : {pair.a, pair.b}) {
            if (!is_listed[variable]) variables.push_back(variable);
            is_listed[variable] = true;
        }
    }
    return variables;
}

/// Rounded columns name the few columns that could give a pair's maximum, and double precision evaluates those.
class Refinement : public BatchRefinement {
public:
    Refinement(std::span<Pair> pairs, const std::vector<Index>& positions, const Operands& kept, const Pruning& pruning)
        : pairs_(pairs),
          metric_(pruning.metric),
          coarse_(pruning.coarse),
          largest_(pairs.size()),
          spreads_(pairs.size()),
          variables_(variables_of(pairs, metric_.size())) {
        std::ranges::sort(variables_, {}, [&](Index a) { return positions[a]; });
        std::vector<std::int32_t> rows(metric_.size());
        for (std::int32_t row = 0; row < std::ssize(variables_); ++row) rows[variables_[row]] = row;
        rounded_ = kept.rounded.gather(variables_);
        exact_ = kept.exact.gather(variables_);
        strips_ = ceil_div(std::ssize(variables_), panel_strip);
        cells_.resize(strips_ * ceil_div(std::ssize(variables_), top_two_width));
        for (std::int32_t index = 0; index < std::ssize(pairs); ++index) {
            const auto [b, a] = std::minmax(rows[pairs[index].a], rows[pairs[index].b]);
            rows_.emplace_back(rows[pairs[index].a], rows[pairs[index].b]);
            // Copies of one variable would put every column in the running.
            const double copy_variance = 1e-28 * metric_.variances()[pairs[index].a];
            if (std::pow(exact_(0, a) - exact_(0, b), 2) <= copy_variance &&
                (exact_.col(a) - exact_.col(b)).squaredNorm() <= copy_variance)
                continue;
            const float scales = coarse_.row_scales[pairs[index].a] + coarse_.row_scales[pairs[index].b];
            cells_[a / top_two_width * strips_ + b / panel_strip].push_back(
                {.pair = index,
                 .lane = static_cast<std::int16_t>(a % top_two_width * panel_strip + b % panel_strip),
                 .margin = 2 * coarse_.error * scales + coarse_underflow});
        }
    }

    void meet(Range blocks, const Operands& visitors) override {
        if (std::ranges::all_of(cells_, &std::vector<Search>::empty)) return;
        const Eigen::VectorXf scales = coarse_.row_scales(variables_);
        PanelBuffer<float> panel(std::ssize(variables_), refinement_columns);
        for (const Index number : indices_in(blocks)) {
            const Range columns{number * refinement_columns,
                                std::min(metric_.size(), (number + 1) * refinement_columns)};
            auto block = panel.block(columns.size());
            multiply_rounded(rounded_, visitors.rounded.view(columns), block);
            tile_flops += 2 * coarse_.rows * block.size();
            for (Index c = 0; c < columns.size(); ++c)
                block.col(c).array() *= coarse_.column_scales[columns.begin + c] * scales.array();
            std::vector<char> strip_has_gaps(strips_);
            for (Index row = 0; row < block.rows(); ++row) {
                if (!columns.contains(variables_[row])) continue;
                block(row, variables_[row] - columns.begin) = std::numeric_limits<float>::quiet_NaN();
                strip_has_gaps[row / panel_strip] = 1;
            }
            scan(panel.panel(columns.size()), columns, strip_has_gaps);
            if (candidates_.size() <= crowded_candidates * pairs_.size()) continue;
            drop_outdone_candidates();
            if (2 * candidates_.size() > crowded_candidates * pairs_.size()) evaluate_candidates(visitors.exact);
        }
        drop_outdone_candidates();
        evaluate_candidates(visitors.exact);
    }

    void set_distances() override {
        for (std::size_t i = 0; i < pairs_.size(); ++i)
            pairs_[i].distance =
                metric_.rounded(largest_[i] * metric_.pair_weight(pairs_[i].a, pairs_[i].b, spreads_[i]));
    }

private:
    /// The state of one pair's search for its maximum.
    struct Search {
        std::int32_t pair = 0;
        std::int16_t lane = 0;
        /// Twice the rounding error of a difference.
        float margin = 0;
        /// Differences under this cannot be the maximum.
        float floor = -1;
    };

    /// Neighbouring columns that may hold a pair's maximum.
    struct Candidate {
        const Search* search = nullptr;
        float height = 0;
        std::int32_t begin = 0;
        std::int32_t end = 0;
    };

    /// For each pair.
    static constexpr std::size_t crowded_candidates = 4;

    void scan(Panel<const float> panel, Range columns, const std::vector<char>& strip_has_gaps) {
        constexpr float tag_error = 0x1p-21F * top_two_chunks;  // the kernel keeps the chunk in the lowest bits
        std::array<float, top_two_width * panel_strip> top{};
        std::array<float, top_two_width * panel_strip> next{};
        for (Index cell = 0; cell < std::ssize(cells_); ++cell) {
            if (cells_[cell].empty()) continue;
            const Index first_a = cell / strips_ * top_two_width;
            const bool has_gaps = strip_has_gaps[first_a / panel_strip] == 1 || strip_has_gaps[cell % strips_] == 1;
            top_two_differences(panel, first_a, cell % strips_ * panel_strip, has_gaps, top.data(), next.data());
            for (Search& search : cells_[cell]) {
                const float height = top[search.lane];
                if (height < search.floor) continue;
                search.floor = std::max(search.floor, height * (1 - tag_error) - search.margin);
                const Index begin = std::bit_cast<std::int32_t>(height) % top_two_chunks * chunk_columns;
                const Range searched = next[search.lane] >= search.floor
                                           ? Range{0, panel.columns}
                                           : Range{begin, std::min(panel.columns, begin + chunk_columns)};
                list_candidates(search, height, panel, columns.begin, searched, first_a + search.lane / panel_strip,
                                cell % strips_ * panel_strip + search.lane % panel_strip);
            }
        }
    }

    void list_candidates(const Search& search, float height, Panel<const float> panel, Index first_column,
                         Range searched, Index row_a, Index row_b) {
        constexpr std::size_t most_listed = 16;  // near copies put every column in the running
        const std::size_t before = candidates_.size();
        const auto number_of = [&](Index c) { return static_cast<std::int32_t>(first_column + c); };
        for (Index c = searched.begin; c < searched.end; ++c) {
            const float difference =
                std::abs(panel.data[c * panel.stride + row_a] - panel.data[c * panel.stride + row_b]);
            if (!(difference >= search.floor)) continue;
            if (candidates_.size() == before + most_listed) {
                candidates_.push_back({&search, height, number_of(c), number_of(searched.end)});
                return;
            }
            candidates_.push_back({&search, difference, number_of(c), number_of(c + 1)});
        }
    }

    void drop_outdone_candidates() {
        std::erase_if(candidates_,
                      [](const Candidate& candidate) { return candidate.height < candidate.search->floor; });
    }

    /// In the order of their columns, so that each is read once.
    void evaluate_candidates(const Columns& thirds) {
        std::ranges::sort(candidates_, {}, &Candidate::begin);
        std::vector<Index> needed;
        for (const Candidate& columns : candidates_) {
            for (Index c = std::max<Index>(needed.empty() ? 0 : needed.back() + 1, columns.begin); c < columns.end; ++c)
                needed.push_back(c);
        }
        std::vector<Candidate> open;
        auto next = candidates_.begin();
        thirds.for_each(needed, [&](Index i, const Eigen::Ref<const Vector>& third) {
            const Index c = needed[i];
            while (next != candidates_.end() && next->begin == c) open.push_back(*next++);
            for (const Candidate& candidate : open) evaluate(candidate.search->pair, c, third.data());
            std::erase_if(open, [&](const Candidate& candidate) { return candidate.end == c + 1; });
        });
        candidates_ = {};
    }

    /// Raises the pair's exact maximum by one column.
    void evaluate(Index index, Index c, const double* third) {
        const auto [a, b] = rows_[index];
        const DifferenceProducts products = difference_products(&exact_(0, a), &exact_(0, b), third, exact_.rows());
        spreads_[index] = products.squared_norm;
        if (c == pairs_[index].a || c == pairs_[index].b) return;
        largest_[index] = std::max(largest_[index], std::abs(products.with_third) * metric_.weights()[c]);
    }

    std::span<Pair> pairs_;
    const CodMetric& metric_;
    const CoarseMetric& coarse_;
    std::vector<double> largest_;
    std::vector<double> spreads_;  ///< var(X_a - X_b)
    /// Those that await double precision.
    std::vector<Candidate> candidates_;
    std::vector<Index> variables_;
    RoundedColumns rounded_;
    Matrix exact_;
    /// Each pair's places among those.
    std::vector<std::pair<std::int32_t, std::int32_t>> rows_;
    Index strips_ = 0;
    /// The searches of each kernel call: `top_two_width` rows against a strip.
    std::vector<std::vector<Search>> cells_;
};

class RefinedBatch : public Reducer {
public:
    RefinedBatch(std::span<const Pair> pairs, const std::vector<Index>& positions, const Operands& kept,
                 const Pruning& pruning)
        : pairs_(pairs.begin(), pairs.end()), refinement_(pairs_, positions, kept, pruning) {}

    void meet(Range blocks, const Operands& visitors) override { refinement_.meet(blocks, visitors); }

    std::optional<Record> finish() override {
        refinement_.set_distances();
        std::vector<double> distances;
        for (const Pair& pair : pairs_) distances.push_back(pair.distance);
        return Record().set("distances", std::move(distances));
    }

private:
    std::vector<Pair> pairs_;
    Refinement refinement_;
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

std::unique_ptr<BatchRefinement> BatchRefinement::start(std::span<Pair> pairs, const std::vector<Index>& positions,
                                                        const Operands& kept, const Pruning& pruning) {
    return std::make_unique<Refinement>(pairs, positions, kept, pruning);
}

ColumnLists BatchRefinement::blocks(Index variables) { return column_blocks(variables, refinement_columns); }

void refine_pairs(std::span<Pair> pairs, const Pruning& pruning) {
    if (pairs.empty()) return;
    const CodMetric& metric = pruning.metric;
    const Neighbourhoods blocks = blocks_of_components(pairs, pruning.neighbourhoods.order);
    const std::vector<Range> batches = sort_into_batches(pairs, blocks);
    const std::vector<Index> positions = places_among(blocks.order, std::ssize(blocks.order));
    // Saved results are lists in the order of these very pairs.
    const std::string_view pair_bytes(reinterpret_cast<const char*>(pairs.data()), pairs.size_bytes());
    const Context keyed = pruning.context.keyed_by(pruning.context.checkpoints == nullptr ? 0 : checksum(pair_bytes));
    const auto pairs_of = [&](Index task) { return pairs.subspan(batches[task].begin, batches[task].size()); };
    const Sweep work{"distances of close pairs", std::ssize(batches),
                     [&](Index task) { return variables_of(pairs_of(task), metric.size()); },
                     BatchRefinement::blocks(metric.size()),
                     [&](Index task, const Operands& kept) {
                         return std::make_unique<RefinedBatch>(pairs_of(task), positions, kept, pruning);
                     }};
    const std::vector<Record> results = sweep(pruning.operands(), work, keyed);
    for (std::size_t task = 0; task < batches.size(); ++task) {
        Index position = batches[task].begin;
        for (const double distance : results[task].get<std::vector<double>>("distances"))
            pairs[position++].distance = distance;
    }
}

}  // namespace covey
