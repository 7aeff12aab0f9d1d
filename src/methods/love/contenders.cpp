#include "methods/love/contenders.hpp"

#include "kernels/largest_sizes.hpp"
#include "parallel/columns/passes.hpp"
#include "parallel/columns/rounded_shares.hpp"

#include <cmath>
#include <mutex>

namespace covey {
namespace {

/// Wide ones multiply faster, and narrow ones make more tasks.
std::vector<Range> screened_blocks(Index rows, Index columns) {
    constexpr Index most_cells = Index{1} << 20;
    constexpr Index fewest_blocks = 64;
    constexpr Index widest = 1024;
    Index width = pieces_of(rows, widest).front().size();
    while (width < widest && 2 * width * rows <= most_cells && 2 * width * fewest_blocks <= columns) width *= 2;
    return blocks_of(columns, width);
}

/// What one variable has seen of the others, by one rule.
struct Field {
    struct Entry {
        std::int32_t variable;
        float lower;
        float upper;
    };

    Field() { peaks.fill(bar); }
    /// Drops all whose upper bound is under the `count` best lower bounds.
    void narrow(Index count);

    float bar = -std::numeric_limits<float>::infinity();
    Peaks peaks{};
    std::vector<Entry> entries;
};

void Field::narrow(Index count) {
    const auto drop_below_bar = [&] {
        std::size_t kept = 0;
        for (const Entry entry : entries) {
            entries[kept] = entry;
            kept += static_cast<std::size_t>(entry.upper >= bar);
        }
        entries.resize(kept);
    };
    drop_below_bar();
    if (std::ssize(entries) <= count) return;
    if (Peaks bounds; entries.size() <= bounds.size()) {
        bounds.fill(bar);
        std::ranges::transform(entries, bounds.begin(), &Entry::lower);
        bar = std::max(bar, ranked_peak(bounds, static_cast<int>(count)));
    } else {
        std::ranges::nth_element(entries, entries.begin() + (count - 1), std::greater(), &Entry::lower);
        bar = std::max(bar, entries[count - 1].lower);
    }
    drop_below_bar();
}

/// What a block has seen.
struct BlockState {
    /// Rule by rule.
    std::vector<Field> fields;
    std::vector<bool> has_seen;
};

/// What the tasks of one rank have in common.
class NeighbourScreen {
public:
    NeighbourScreen(const Standardised& data, const std::vector<PureRule>& rules, Index count,
                    const std::vector<Range>& blocks, const Context& context)
        : data_(data),
          count_(count),
          blocks_(blocks),
          rounded_(data.columns, context.threads),
          waiting_(blocks.size()) {
        // The mirror image of a tile helps only if the same rank is likely to get the other block, and every variable
        // then waits with about a kilobyte.
        constexpr int most_ranks = 4;
        constexpr double waiting_bytes = 1024;
        mirrors_tiles_ = !data.columns.is_shared_out() && context.comm.size() <= most_ranks &&
                         waiting_bytes * static_cast<double>(data.variable_count()) <=
                             std::max(small_share_bytes, own_bytes(data.columns)) / 2;
        const double largest = data.deviations.maxCoeff();
        for (const PureRule rule : rules) {
            scales_.emplace_back(Eigen::ArrayXf::Ones(data.variable_count()));
            if (rule == PureRule::equal && largest > 0) scales_.back() = (data.deviations / largest).cast<float>();
        }
    }

    [[nodiscard]] const Shares<std::int32_t>& directions() const { return rounded_.words; }

    /// Starts from the tiles that other blocks have shown it, and from its own.
    BlockState begin(Index block, const RoundedView& own);
    void meet(Index block, const RoundedView& own, Range others, const Operands& visitors, BlockState& state);
    [[nodiscard]] Record remaining(Index block, BlockState& state) const;

private:
    struct Waiting {
        std::mutex mutex;
        bool has_begun = false;
        BlockState state;
    };

    /// `tile` has a row for each variable of block `others`, and a column for each of `block`.
    void show(const Eigen::MatrixXf& tile, Index others, Index block, BlockState& state) const;

    const Standardised& data_;
    Index count_;
    const std::vector<Range>& blocks_;
    RoundedShares rounded_;
    /// Of all variables, for each rule.
    std::vector<Eigen::ArrayXf> scales_;
    bool mirrors_tiles_ = false;
    std::vector<Waiting> waiting_;
};

void NeighbourScreen::show(const Eigen::MatrixXf& tile, Index others, Index block, BlockState& state) const {
    constexpr std::size_t usual_entries = 48;
    const Index first = blocks_[others].begin;
    std::vector<std::int32_t> positions(tile.rows());
    state.has_seen.resize(blocks_.size());
    state.has_seen[others] = true;
    state.fields.resize(scales_.size() * tile.cols());
    for (Index i = 0; i < tile.cols(); ++i) {
        if (data_.deviations[blocks_[block].begin + i] == 0) continue;
        for (Index rule = 0; rule < std::ssize(scales_); ++rule) {
            Field& field = state.fields[rule * tile.cols() + i];
            const RoundedSizes sizes{tile.rows(), &tile(0, i), &scales_[rule][first], rounded_.error};
            raise_peaks(sizes, field.peaks);
            field.bar = std::max(field.bar, ranked_peak(field.peaks, static_cast<int>(count_)));
            const Index found = sizes_reaching(sizes, field.bar, positions.data());
            field.entries.reserve(usual_entries);
            if (field.entries.size() + found > field.entries.capacity()) field.narrow(count_);
            for (const std::int32_t j : std::span(positions.data(), found)) {
                const float size = std::abs(sizes.values[j]);
                field.entries.push_back({static_cast<std::int32_t>(first + j),
                                         (size - rounded_.error) * sizes.scales[j],
                                         (size + rounded_.error) * sizes.scales[j]});
            }
        }
    }
}

BlockState NeighbourScreen::begin(Index block, const RoundedView& own) {
    std::unique_lock lock(waiting_[block].mutex);
    waiting_[block].has_begun = true;
    BlockState state = std::move(waiting_[block].state);
    lock.unlock();
    Eigen::MatrixXf tile = rounded_products(own, own);
    // As 0, a variable's own entry has a negative lower bound, with which it can displace no other.
    tile.diagonal().setZero();
    show(tile, block, block, state);
    return state;
}

void NeighbourScreen::meet(Index block, const RoundedView& own, Range others, const Operands& visitors,
                           BlockState& state) {
    Eigen::MatrixXf tile;
    Eigen::MatrixXf mirrored;
    for (const Index other : indices_in(others)) {
        if (state.has_seen[other]) continue;
        tile.resize(blocks_[other].size(), own.cols());
        multiply_rounded(visitors.rounded.view(blocks_[other]), own, tile);
        show(tile, other, block, state);
        if (!mirrors_tiles_ || other < block) continue;
        mirrored = tile.transpose();
        const std::scoped_lock lock(waiting_[other].mutex);
        if (!waiting_[other].has_begun) show(mirrored, block, other, waiting_[other].state);
    }
}

Record NeighbourScreen::remaining(Index block, BlockState& state) const {
    const Range range = blocks_[block];
    std::vector<Index> starts{0};
    std::vector<Index> all;
    for (Index place = 0; place < std::ssize(state.fields); ++place) {
        const Index variable = range.begin + place % range.size();
        Field& field = state.fields[place];
        field.narrow(count_);
        std::vector<Index> others(field.entries.size());
        std::ranges::transform(field.entries, others.begin(), &Field::Entry::variable);
        // A constant ties with all others, and ties go to the lowest index.
        if (data_.deviations[variable] == 0) others = indices(count_ + 1);
        std::ranges::remove_copy(others, std::back_inserter(all), variable);
        starts.push_back(std::ssize(all));
    }
    return Record().set("starts", std::move(starts)).set("others", std::move(all));
}

class BlockScreen : public Reducer {
public:
    BlockScreen(NeighbourScreen& screen, Index block, const Eigen::Map<const RoundedColumns>& own)
        : screen_(screen), block_(block), own_(own), state_(screen.begin(block, own)) {}

    void meet(Range blocks, const Operands& visitors) override { screen_.meet(block_, own_, blocks, visitors, state_); }
    std::optional<Record> finish() override { return screen_.remaining(block_, state_); }

private:
    NeighbourScreen& screen_;
    Index block_;
    Eigen::Map<const RoundedColumns> own_;
    BlockState state_;
};

}  // namespace

Contenders::Contenders(const Standardised& data, const std::vector<PureRule>& rules, Index count,
                       const std::string& stage, const Context& context)
    : blocks_(screened_blocks(data.columns.rows(), data.variable_count())) {
    NeighbourScreen screen(data, rules, count, blocks_, context);
    const Sweep work{stage, std::ssize(blocks_), [&](Index block) { return indices_in(blocks_[block]); },
                     column_blocks(data.variable_count(), blocks_.front().size()),
                     [&](Index block, const Operands& kept) {
                         return std::make_unique<BlockScreen>(screen, block, kept.rounded.view(blocks_[block]));
                     }};
    found_ = sweep({.rounded = screen.directions()}, work, context);
}

std::span<const Index> Contenders::of(Index variable, Index rule) const {
    const Index block = variable / blocks_.front().size();
    const Index place = rule * blocks_[block].size() + variable - blocks_[block].begin;
    const auto& starts = found_[block].get<std::vector<Index>>("starts");
    return std::span(found_[block].get<std::vector<Index>>("others"))
        .subspan(starts[place], starts[place + 1] - starts[place]);
}

}  // namespace covey
