#include "methods/modules/close_pairs.hpp"

#include "core/range.hpp"
#include "parallel/tasks.hpp"

#include <limits>

namespace covey {
namespace {

/// The others that may yet be among one variable's closest, going by cosines that are right to within `rounding`.
class Shortlist {
public:
    Shortlist(const PairSearch& search, float rounding)
        : search_(search), rounding_(rounding), bar_(static_cast<float>(search.least) - rounding) {}

    /// `values` are the closenesses of the variables from `first` on; `wanted` says which of those may be partners.
    template <class Wanted>
    void consider(const Eigen::Ref<const Eigen::ArrayXf>& values, Index first, const Wanted& wanted) {
        // Most stretches hold nothing, and their maxima take vector instructions.
        constexpr Index stretch = 64;
        for (Index begin = 0; begin < values.size(); begin += stretch) {
            const Index end = std::min(begin + stretch, values.size());
            if (values.segment(begin, end - begin).maxCoeff() < bar_) continue;
            for (Index i = begin; i < end; ++i) {
                if (values[i] >= bar_ && wanted(first + i)) entries_.emplace_back(values[i], first + i);
            }
            if (std::ssize(entries_) > crowded_) raise_bar();
        }
    }

    /// Those that double precision has to decide between.
    [[nodiscard]] std::vector<Index> finalists() {
        raise_bar();
        std::vector<Index> others;
        for (const auto& [value, other] : entries_) others.push_back(other);
        return others;
    }

private:
    void raise_bar() {
        if (std::ssize(entries_) <= search_.partners) return;
        const auto last = entries_.begin() + (search_.partners - 1);
        std::ranges::nth_element(entries_, last, std::greater());
        bar_ = std::max(bar_, last->first - 2 * rounding_);
        std::erase_if(entries_, [&](const auto& entry) { return entry.first < bar_; });
        crowded_ = 2 * std::ssize(entries_);
    }

    const PairSearch& search_;
    float rounding_;
    float bar_;
    Index crowded_ = 0;
    std::vector<std::pair<float, Index>> entries_;
};

/// The pairs of the block with these `others` that may be among the closest, with their exact closeness.
Record pairs_of_block(const Shares<float>& directions, std::span<const Index> block, Range others,
                      const PairSearch& search) {
    constexpr Index tile_height = 2048;
    // Bounds the rounding of a product of two unit vectors, whatever the order of summation.
    const float rounding = static_cast<float>(directions.rows() + 8) * std::numeric_limits<float>::epsilon();
    std::vector<Shortlist> shortlists(block.size(), Shortlist(search, rounding));
    const Eigen::MatrixXf own = directions.gather(block);
    std::vector<Range> tiles = blocks_of(others.size(), tile_height);
    for (Range& range : tiles) range = {others.begin + range.begin, others.begin + range.end};
    Eigen::MatrixXf tile;
    directions.sweep(tiles, [&](Range range, const Shares<float>::View& visitors) {
        tile.noalias() = visitors.transpose() * own;
        if (!search.signs_apart) tile = tile.cwiseAbs();
        for (Index i = 0; i < own.cols(); ++i) {
            shortlists[i].consider(tile.col(i).array(), range.begin, [&, variable = block[i]](Index other) {
                return search.later_only ? other > variable : other != variable;
            });
        }
    });
    std::vector<Index> firsts;
    std::vector<Index> seconds;
    for (Index i = 0; i < own.cols(); ++i) {
        const std::vector<Index> finalists = shortlists[i].finalists();
        firsts.insert(firsts.end(), finalists.size(), i);
        seconds.insert(seconds.end(), finalists.begin(), finalists.end());
    }
    std::vector<double> exact(seconds.size());
    for (const Range part : blocks_of(std::ssize(seconds), tile_height)) {
        const Eigen::MatrixXf partners = directions.gather(std::span(seconds).subspan(part.begin, part.size()));
        for (Index i = part.begin; i < part.end; ++i) {
            const double cosine = own.col(firsts[i]).cast<double>().dot(partners.col(i - part.begin).cast<double>());
            exact[i] = closeness(cosine, search.signs_apart);
            firsts[i] = block[firsts[i]];
        }
    }
    Record record;
    record.set("firsts", std::move(firsts)).set("seconds", std::move(seconds)).set("closeness", std::move(exact));
    return record;
}

void add_closest(std::span<const Record> found, const PairSearch& search, std::vector<ClosePair>& pairs) {
    std::vector<std::tuple<Index, double, Index>> ranked;
    for (const Record& record : found) {
        const auto& firsts = record.get<std::vector<Index>>("firsts");
        const auto& seconds = record.get<std::vector<Index>>("seconds");
        const auto& exact = record.get<std::vector<double>>("closeness");
        for (std::size_t i = 0; i < exact.size(); ++i) {
            if (exact[i] > search.least) ranked.emplace_back(firsts[i], -exact[i], seconds[i]);
        }
    }
    std::ranges::sort(ranked);
    for (Index i = 0; i < std::ssize(ranked); ++i) {
        const auto [first, order, second] = ranked[i];
        if (i < search.partners || std::get<0>(ranked[i - search.partners]) != first) pairs.emplace_back(first, second);
    }
}

}  // namespace

std::vector<ClosePair> close_pairs(const Shares<float>& directions, const std::vector<Index>& variables,
                                   const PairSearch& search, const std::string& stage, const Context& context) {
    // A few variables would give many ranks nothing to do, so they meet the others in stretches.
    constexpr Index stretch = 16384;
    const Index p = directions.cols();
    const std::vector<Range> blocks = blocks_of(std::ssize(variables), 256);
    const std::vector<Range> stretches = blocks_of(p, std::ssize(variables) < stretch ? stretch : p);
    const Index parts = std::ssize(stretches);
    const std::vector<Record> records = share_tasks(context, stage, std::ssize(blocks) * parts, [&](Index task) {
        const auto block = std::span(variables).subspan(blocks[task / parts].begin, blocks[task / parts].size());
        Range others = stretches[task % parts];
        if (search.later_only) others.begin = std::clamp(block.front(), others.begin, others.end);
        return pairs_of_block(directions, block, others, search);
    });
    std::vector<ClosePair> pairs;
    for (Index block = 0; block < std::ssize(blocks); ++block)
        add_closest(std::span(records).subspan(block * parts, parts), search, pairs);
    return pairs;
}

}  // namespace covey
