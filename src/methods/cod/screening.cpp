#include "core/picked.hpp"
#include "core/plain_bytes.hpp"
#include "core/work_counter.hpp"
#include "kernels/panel_buffer.hpp"
#include "kernels/ratio_bounds.hpp"
#include "methods/cod/pruning.hpp"
#include "parallel/tasks.hpp"

#include <covey/core/error.hpp>

#include <array>
#include <atomic>
#include <cmath>
#include <limits>

namespace covey {
namespace {

/// Variables are ruled out so many at a time: one that may be close keeps its whole strip open.
constexpr Index screened_strip = 8;
/// Most strips are told apart by a few of their own tile's columns, and most others by all of them.
constexpr std::array<Index, 3> screened_columns{12, 36, largest_tile};

/// The room that the pairs of a band of so many variables take, in runs or else in bounds. A variable with more pairs
/// than a batch has variables lies in a large component, whose pairs will be listed too.
Index entry_count(const ScreenedPairs& pairs, Index variables) {
    constexpr Index bounds_per_run = sizeof(PairRun) / sizeof(float);
    const Index bounds = std::ssize(pairs.bounds);
    if (bounds == 0) return std::ssize(pairs.runs);
    return bounds + bounds_per_run * std::ssize(pairs.runs) +
           bounds_per_pair * std::max<Index>(0, bounds - batch_variables * variables);
}

/// Neighbouring tiles.
struct Band {
    Band(Range positions, const Pruning& pruning)
        : first_position(positions.begin),
          variables(std::span(pruning.neighbourhoods.order).subspan(positions.begin, positions.size())),
          row_scales(pruning.coarse.row_scales(variables)),
          column_scales(pruning.coarse.column_scales(variables)) {
        const std::vector<Range>& all = pruning.neighbourhoods.tiles;
        for (auto tile = std::ranges::lower_bound(all, positions.begin, {}, &Range::begin);
             tile != all.end() && tile->begin < positions.end; ++tile)
            tiles.push_back({tile->begin - positions.begin, tile->end - positions.begin});
        own_panels.resize(tiles.size());
    }

    Index first_position;
    std::span<const Index> variables;
    Eigen::VectorXf row_scales;
    Eigen::VectorXf column_scales;
    std::vector<Range> tiles;  ///< counted from the band's start
    RoundedColumns directions;
    /// Each tile's rows at its own columns, once they are needed.
    std::vector<std::optional<PanelBuffer<float>>> own_panels;
};

/// Fills a panel with the weighted rows that these correlations stand for.
template <class Correlations>
void fill_panel(PanelBuffer<float>& panel, const Correlations& correlations, const Band& row_band, Range rows,
                const Band& column_band, Range columns) {
    panel.block(columns.size()).topRows(rows.size()) =
        row_band.row_scales.segment(rows.begin, rows.size()).asDiagonal() * correlations *
        column_band.column_scales.segment(columns.begin, columns.size()).asDiagonal();
}

const PanelBuffer<float>& own_panel(Band& band, Index number) {
    std::optional<PanelBuffer<float>>& known = band.own_panels[number];
    if (known) return *known;
    const Range tile = band.tiles[number];
    const auto directions = band.directions.middleCols(tile.begin, tile.size());
    PanelBuffer<float>& panel = known.emplace(tile.size(), tile.size());
    fill_panel(panel, rounded_products(directions, directions), band, tile, band, tile);
    panel.block(tile.size()).diagonal().setConstant(std::numeric_limits<float>::quiet_NaN());
    return panel;
}

/// What the tasks of one rank have in common.
struct Screening {
    const Pruning& pruning;
    float cap;
    bool with_bounds;
    /// Those that pass by.
    std::vector<Range> bands;
    /// The entries that the rank may still find.
    std::atomic<Index> room;
};

/// Compares the tiles of one band with all that come no later.
class Screen : public Reducer {
public:
    Screen(Screening& screening, Range positions, const Operands& kept)
        : screening_(screening),
          coarse_(screening.pruning.coarse),
          scaled_(screening.pruning.metric.scaled()),
          cap_(screening.cap),
          own_(positions, screening.pruning) {
        own_.directions = kept.rounded.gather(own_.variables);
    }

    void meet(Range blocks, const Operands& visitors) override {
        const Index end = own_.first_position + std::ssize(own_.variables);
        for (const Range positions : std::span(screening_.bands).subspan(blocks.begin, blocks.size())) {
            if (positions.begin >= end) break;
            const Index before = entry_count(found_, std::ssize(own_.variables));
            Band other({positions.begin, std::min(positions.end, end)}, screening_.pruning);
            other.directions = visitors.rounded.gather(other.variables);
            correlations_.resize(other.directions.cols(), own_.directions.cols());
            multiply_rounded(other.directions, own_.directions, correlations_);
            tile_flops += 2 * coarse_.rows * correlations_.size();
            for (Index i = 0; i < std::ssize(own_.tiles); ++i) {
                for (Index j = 0; j < std::ssize(other.tiles); ++j) compare_tiles(own_, i, other, j);
            }
            // An error stops all ranks together, and leaves no checkpoint that a run with more memory would trust.
            if ((screening_.room -= entry_count(found_, std::ssize(own_.variables)) - before) < 0)
                throw OutOfMemory("too many close pairs");
        }
        correlations_.resize(0, 0);
    }

    std::optional<Record> finish() override {
        return Record().set("runs", bytes_of(found_.runs)).set("bounds", bytes_of(found_.bounds));
    }

private:
    void compare_tiles(Band& first, Index i, Band& second, Index j) {
        const Range a = first.tiles[i];
        const Range b = second.tiles[j];
        if (second.first_position + b.begin > first.first_position + a.begin) return;
        const bool same = second.first_position + b.begin == first.first_position + a.begin;
        const auto correlations = correlations_.block(b.begin, a.begin, b.size(), a.size());
        largest_.clear(a.size());
        // Strips of the first tile's variables that may still have a close pair.
        std::vector<Range> open = blocks_of(a.size(), screened_strip);
        if (same) {
            const Panel<const float> own = own_panel(first, i).panel(a.size());
            fold_max_difference(own, own, largest_.output(), {true, true});
        } else {
            Range columns;
            for (const Index end : screened_columns) {
                columns = {columns.end, std::min(end, a.size())};
                fill_panel(cross_, correlations.middleCols(columns.begin, columns.size()), second, b, first,
                           {a.begin + columns.begin, a.begin + columns.end});
                std::erase_if(open, [&](Range strip) {
                    fold_max_difference(own_panel(first, i).panel(strip, columns),
                                        cross_.panel({0, b.size()}, {0, columns.size()}), largest_.output(strip.begin),
                                        {true, false});
                    Index cleared = strip.begin;
                    while (cleared < strip.end && !may_be_close(first, a.begin + cleared, cleared, second, b))
                        ++cleared;
                    return cleared == strip.end;
                });
                if (open.empty()) return;
            }
            fill_panel(cross_, correlations.transpose(), first, a, second, b);
            for (const Range strip : open) {
                fold_max_difference(cross_.panel(strip, {0, b.size()}), own_panel(second, j).panel(b.size()),
                                    largest_.output(strip.begin), {true, false});
            }
        }
        for (const Range strip : open) {
            for (Index column = strip.begin; column < strip.end; ++column) {
                if (!may_be_close(first, a.begin + column, column, second, b)) continue;
                keep_close(first.first_position + a.begin + column, second.first_position + b.begin,
                           same ? column : b.size());
            }
        }
    }

    /// Keeps those of the first `count` pairs that `may_be_close` could not rule out.
    void keep_close(Index position, Index first_other, Index count) {
        for (Index row = 0; row < count; ++row) {
            if (numerators_[row] * numerators_[row] > cap_ * cap_ * squared_denominators_[row]) continue;
            const auto other = static_cast<std::int32_t>(first_other + row);
            if (found_.runs.empty() || found_.runs.back().position != position || found_.runs.back().end != other)
                found_.runs.push_back({static_cast<std::int32_t>(position), other, other, 0});
            ++found_.runs.back().end;
            if (screening_.with_bounds)
                found_.bounds.push_back(static_cast<float>(1 - coarse_slack) * numerators_[row] /
                                        std::sqrt(squared_denominators_[row]));
        }
    }

    /// Bounds one variable's distances to a tile: the numerators from below and the denominators from above.
    bool may_be_close(const Band& first, Index variable, Index column, const Band& second, Range tile) {
        const RoundedRatios ratios{.count = tile.size(),
                                   .largest = &largest_(0, column),
                                   .scale = first.row_scales[variable],
                                   .scales = &second.row_scales[tile.begin],
                                   .cosines = scaled_ ? &correlations_(tile.begin, variable) : nullptr,
                                   .error = coarse_.error};
        return bound_ratios(ratios, cap_, numerators_.data(), squared_denominators_.data());
    }

    Screening& screening_;
    const CoarseMetric& coarse_;
    bool scaled_;
    float cap_;
    Band own_;
    ScreenedPairs found_;
    Eigen::MatrixXf correlations_;
    PanelBuffer<float> cross_{largest_tile, largest_tile};
    PanelBuffer<float> largest_{largest_tile, largest_tile};
    Eigen::ArrayXf numerators_{largest_tile};
    Eigen::ArrayXf squared_denominators_{largest_tile};
};

}  // namespace

std::optional<ScreenedPairs> screen_pairs(double cap, bool with_bounds, Index most_entries, const Pruning& pruning) {
    const Context& context = pruning.context;
    most_entries = std::min<Index>(most_entries, std::numeric_limits<std::uint32_t>::max());
    const Neighbourhoods& neighbourhoods = pruning.neighbourhoods;
    // Narrower bands make more tasks. The last have the most pairs.
    std::vector<Range> tasks = repack(neighbourhoods.tiles, band_variables / 2, band_variables / 2);
    std::ranges::reverse(tasks);
    // Close pairs may crowd into a few tasks, so a rank may find several times its share before it gives up.
    constexpr Index most_shares = 4;
    const Index sharing_ranks = std::min<Index>(context.comm.size(), std::ssize(tasks));
    Screening screening{pruning, static_cast<float>((1 + coarse_slack) * cap / pruning.coarse.distance_unit),
                        with_bounds, repack(neighbourhoods.tiles, band_variables, band_variables),
                        std::min(most_entries, most_shares * most_entries / sharing_ranks)};
    const auto variables_at = [&](Range positions) { return picked(neighbourhoods.order, indices_in(positions)); };
    Sweep work{
        "screening",
        std::ssize(tasks),
        [&](Index task) { return variables_at(tasks[task]); },
        {},
        [&](Index task, const Operands& kept) { return std::make_unique<Screen>(screening, tasks[task], kept); }};
    std::ranges::transform(screening.bands, std::back_inserter(work.blocks), variables_at);
    std::vector<Record> results;
    try {
        results = sweep({.rounded = pruning.coarse.directions}, work, context);
    } catch (const OutOfMemory&) {
        return std::nullopt;
    }

    ScreenedPairs screened;
    for (Record& result : results) {
        append_bytes(result.get<std::string>("runs"), screened.runs);
        append_bytes(result.get<std::string>("bounds"), screened.bounds);
        result = {};
        if (entry_count(screened, pruning.metric.size()) > most_entries) return std::nullopt;
    }
    std::uint32_t bounds = 0;
    for (PairRun& run : screened.runs) run.first_bound = std::exchange(bounds, bounds + (run.end - run.begin));
    return screened;
}

}  // namespace covey
