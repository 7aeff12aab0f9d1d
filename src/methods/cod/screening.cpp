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

/// Neighbouring tiles, with what every comparison with them needs.
struct Band {
    Index first_position = 0;
    std::span<const Index> variables;
    std::vector<Range> tiles;  ///< counted from the band's start
    Eigen::VectorXf row_scales;
    Eigen::VectorXf column_scales;
    std::vector<PanelBuffer<float>> own_panels;  ///< each tile's rows at its own columns
};

/// Fills a panel with the weighted rows that these correlations stand for.
template <class Correlations>
void fill_panel(PanelBuffer<float>& panel, const Correlations& correlations, const Band& row_band, Range rows,
                const Band& column_band, Range columns) {
    panel.block(columns.size()).topRows(rows.size()) =
        row_band.row_scales.segment(rows.begin, rows.size()).asDiagonal() * correlations *
        column_band.column_scales.segment(columns.begin, columns.size()).asDiagonal();
}

std::vector<Band> make_bands(const CoarseMetric& coarse, const Neighbourhoods& neighbourhoods, int threads) {
    const std::vector<Range> ranges = repack(neighbourhoods.tiles, band_variables, band_variables);
    std::vector<Band> bands(ranges.size());
    parallel_for(std::ssize(bands), threads, [&](Index index) {
        const Range range = ranges[index];
        Band& band = bands[index];
        band.first_position = range.begin;
        band.variables = std::span(neighbourhoods.order).subspan(range.begin, range.size());
        band.row_scales = coarse.row_scales(band.variables);
        band.column_scales = coarse.column_scales(band.variables);
        const RoundedColumns band_directions = coarse.directions.gather(band.variables);
        for (const Range placed : neighbourhoods.tiles) {
            if (!range.contains(placed.begin)) continue;
            const Range tile = band.tiles.emplace_back(Range{placed.begin - range.begin, placed.end - range.begin});
            const auto directions = band_directions.middleCols(tile.begin, tile.size());
            const Eigen::MatrixXf correlations = rounded_products(directions, directions);
            PanelBuffer<float>& panel = band.own_panels.emplace_back(tile.size(), tile.size());
            fill_panel(panel, correlations, band, tile, band, tile);
            panel.block(tile.size()).diagonal().setConstant(std::numeric_limits<float>::quiet_NaN());
        }
    });
    return bands;
}

/// Compares tiles, on one thread.
class Screen {
public:
    Screen(const Pruning& pruning, double cap, bool with_bounds)
        : coarse_(pruning.coarse),
          scaled_(pruning.metric.scaled()),
          with_bounds_(with_bounds),
          cap_(static_cast<float>((1 + coarse_slack) * cap / coarse_.distance_unit)) {}

    void compare(const Band& first, std::span<const Band> others) {
        const Shares<std::int32_t>& directions = coarse_.directions;
        Fetch next = directions.order(others.front().variables);
        const RoundedColumns first_directions = directions.gather(first.variables);
        for (const Band& second : others) {
            const auto following = &second == &others.back() ? std::span<const Index>() : (&second + 1)->variables;
            second_directions_.resize(directions.rows(), std::ssize(second.variables));
            directions.take(std::exchange(next, directions.order(following)), second_directions_);
            correlations_.resize(second_directions_.cols(), first_directions.cols());
            multiply_rounded(second_directions_, first_directions, correlations_);
            tile_flops += 2 * coarse_.rows * correlations_.size();
            for (Index i = 0; i < std::ssize(first.tiles); ++i) {
                const Index end = &first == &second ? i + 1 : std::ssize(second.tiles);
                for (Index j = 0; j < end; ++j) compare_tiles(first, i, second, j);
            }
        }
    }

    ScreenedPairs found;

private:
    void compare_tiles(const Band& first, Index i, const Band& second, Index j) {
        const Range a = first.tiles[i];
        const Range b = second.tiles[j];
        const bool same = &first == &second && i == j;
        const auto correlations = correlations_.block(b.begin, a.begin, b.size(), a.size());
        largest_.clear(a.size());
        // Strips of the first tile's variables that may still have a close pair.
        std::vector<Range> open = blocks_of(a.size(), screened_strip);
        if (same) {
            const Panel<const float> own = first.own_panels[i].panel(a.size());
            fold_max_difference(own, own, largest_.output(), {true, true});
        } else {
            Range columns;
            for (const Index end : screened_columns) {
                columns = {columns.end, std::min(end, a.size())};
                fill_panel(cross_, correlations.middleCols(columns.begin, columns.size()), second, b, first,
                           {a.begin + columns.begin, a.begin + columns.end});
                std::erase_if(open, [&](Range strip) {
                    fold_max_difference(first.own_panels[i].panel(strip, columns),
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
                fold_max_difference(cross_.panel(strip, {0, b.size()}), second.own_panels[j].panel(b.size()),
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
            if (found.runs.empty() || found.runs.back().position != position || found.runs.back().end != other)
                found.runs.push_back({static_cast<std::int32_t>(position), other, other, 0});
            ++found.runs.back().end;
            if (with_bounds_)
                found.bounds.push_back(static_cast<float>(1 - coarse_slack) * numerators_[row] /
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

    const CoarseMetric& coarse_;
    bool scaled_;
    bool with_bounds_;
    float cap_;
    RoundedColumns second_directions_;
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
    const std::vector<Band> bands = make_bands(pruning.coarse, pruning.neighbourhoods, context.threads);
    std::vector<std::pair<Index, Range>> tasks;
    for (Index band = 0; band < std::ssize(bands); ++band) {
        for (const Range others : blocks_of(band + 1, bands_per_task)) tasks.emplace_back(band, others);
    }
    std::stable_sort(tasks.begin(), tasks.end(), [](auto& x, auto& y) { return x.second.size() > y.second.size(); });

    // Close pairs crowd into one task of each band, so a rank may find several times its share before it gives up.
    constexpr Index most_shares = 4;
    const Index sharing_ranks = std::min<Index>(context.comm.size(), std::ssize(bands));
    const Index most_on_rank = std::min(most_entries, most_shares * most_entries / sharing_ranks);
    std::atomic<Index> on_rank = 0;
    // Giving up by an error stops all ranks together, and leaves no checkpoint that a run with more memory would trust.
    const auto screen_task = [&](Index task) {
        if (on_rank > most_on_rank) throw OutOfMemory("too many close pairs");
        const auto [band, others] = tasks[task];
        Screen screen(pruning, cap, with_bounds);
        screen.compare(bands[band], std::span(bands).subspan(others.begin, others.size()));
        if ((on_rank += entry_count(screen.found, std::ssize(bands[band].variables))) > most_on_rank)
            throw OutOfMemory("too many close pairs");
        return Record().set("runs", bytes_of(screen.found.runs)).set("bounds", bytes_of(screen.found.bounds));
    };
    std::vector<Record> results;
    try {
        results = share_tasks(context, "screening", std::ssize(tasks), screen_task);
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
