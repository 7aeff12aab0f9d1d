#include "methods/love/contenders.hpp"

#include <cmath>

namespace covey {
namespace {

/// Every block passes by every other, so wide ones cost less traffic, and narrow ones make more tasks.
std::vector<Range> screened_blocks(Index rows, Index columns) {
    constexpr Index most_cells = Index{1} << 20;
    constexpr Index fewest_blocks = 64;
    constexpr Index widest = 1024;
    Index width = pieces_of(rows, widest).front().size();
    while (width < widest && 2 * width * rows <= most_cells && 2 * width * fewest_blocks <= columns) width *= 2;
    return blocks_of(columns, width);
}

/// The mirror image of a tile helps only if the same rank has the other block, and every variable then waits with about
/// a kilobyte.
bool is_worth_mirroring(const Columns& columns, const Context& context) {
    constexpr int most_ranks = 4;
    constexpr double waiting_bytes = 1024;
    return context.comm.size() <= most_ranks &&
           waiting_bytes * static_cast<double>(columns.cols()) <= std::max(small_share_bytes, own_bytes(columns)) / 2;
}

}  // namespace

void NeighbourScreen::Field::narrow(Index count) {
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

NeighbourScreen::NeighbourScreen(const Standardised& data, const std::vector<PureRule>& rules, Index count,
                                 const Context& context)
    : data_(data),
      count_(count),
      blocks_(screened_blocks(data.columns.rows(), data.variable_count())),
      rounded_(data.columns, context.threads),
      mirrors_tiles_(is_worth_mirroring(data.columns, context)),
      waiting_(blocks_.size()) {
    const double largest = data.deviations.maxCoeff();
    for (const PureRule rule : rules) {
        scales_.emplace_back(Eigen::ArrayXf::Ones(data.variable_count()));
        if (rule == PureRule::equal && largest > 0) scales_.back() = (data.deviations / largest).cast<float>();
    }
}

void NeighbourScreen::show(const Eigen::MatrixXf& tile, Index others, Index block, BlockState& state) const {
    constexpr std::size_t usual_entries = 48;
    const Index first = blocks_[others].begin;
    std::vector<std::int32_t> positions(tile.rows());
    state.seen_blocks.push_back(others);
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

std::vector<std::vector<std::vector<Index>>> NeighbourScreen::contenders(Index block) {
    const Range range = blocks_[block];
    BlockState state;
    {
        const std::scoped_lock lock(waiting_[block].mutex);
        waiting_[block].has_begun = true;
        state = std::move(waiting_[block].state);
    }
    std::vector<Range> unseen = blocks_;
    for (const Index seen : state.seen_blocks) unseen[seen] = {};
    unseen[block] = {};
    std::erase_if(unseen, [](Range other) { return other.size() == 0; });

    const RoundedColumns own = rounded_.words.gather(indices_in(range));
    Eigen::MatrixXf tile = rounded_products(own, own);
    Eigen::MatrixXf mirrored;
    // As 0, a variable's own entry has a negative lower bound, with which it can displace no other.
    tile.diagonal().setZero();
    show(tile, block, block, state);
    rounded_.words.sweep(unseen, [&](Range other, const RoundedView& values) {
        const Index number = other.begin / blocks_.front().size();
        tile.resize(other.size(), range.size());
        multiply_rounded(values, own, tile);
        show(tile, number, block, state);
        if (!mirrors_tiles_ || number < block) return;
        mirrored = tile.transpose();
        const std::scoped_lock lock(waiting_[number].mutex);
        if (!waiting_[number].has_begun) show(mirrored, block, number, waiting_[number].state);
    });

    std::vector<std::vector<std::vector<Index>>> remaining(scales_.size());
    for (Index place = 0; place < std::ssize(state.fields); ++place) {
        const Index variable = range.begin + place % range.size();
        Field& field = state.fields[place];
        field.narrow(count_);
        auto& others = remaining[place / range.size()].emplace_back(field.entries.size());
        std::ranges::transform(field.entries, others.begin(), &Field::Entry::variable);
        // A constant ties with all others, and ties go to the lowest index.
        if (data_.deviations[variable] == 0) others = indices(count_ + 1);
        std::erase(others, variable);
    }
    return remaining;
}

}  // namespace covey
