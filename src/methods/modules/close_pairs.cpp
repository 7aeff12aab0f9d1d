#include "methods/modules/close_pairs.hpp"

#include "core/range.hpp"
#include "parallel/tasks.hpp"

namespace covey {
namespace {

/// One variable's closest others so far. They must come in ascending order.
class Shortlist {
public:
    explicit Shortlist(const PairSearch& search) : partners_(search.partners), bar_(search.least) {}

    /// `values` are the closenesses of the variables from `first` on; `wanted` says which of those may be partners.
    template <class Wanted>
    void consider(const Eigen::Ref<const Eigen::ArrayXf>& values, Index first, const Wanted& wanted) {
        // Most stretches hold nothing, and their maxima take vector instructions.
        constexpr Index stretch = 64;
        for (Index begin = 0; begin < values.size(); begin += stretch) {
            const Index end = std::min(begin + stretch, values.size());
            if (values.segment(begin, end - begin).maxCoeff() <= bar_) continue;
            for (Index i = begin; i < end; ++i) {
                if (values[i] > bar_ && wanted(first + i)) entries_.emplace_back(-values[i], first + i);
            }
            if (std::ssize(entries_) > 2 * partners_) raise_bar();
        }
    }

    /// Minus the closeness, and the other.
    [[nodiscard]] const std::vector<std::pair<float, Index>>& closest() {
        raise_bar();
        return entries_;
    }

private:
    void raise_bar() {
        if (std::ssize(entries_) <= partners_) return;
        std::ranges::nth_element(entries_, entries_.begin() + (partners_ - 1));
        entries_.resize(partners_);
        bar_ = -entries_.back().first;
    }

    Index partners_;
    double bar_;
    std::vector<std::pair<float, Index>> entries_;
};

/// The closest pairs of the block with these `others`.
Record pairs_of_block(const Shares<std::int32_t>& directions, std::span<const Index> block, Range others,
                      const PairSearch& search) {
    constexpr Index tile_width = 512;
    std::vector<Shortlist> shortlists(block.size(), Shortlist(search));
    const RoundedColumns own = directions.gather(block);
    std::vector<Range> tiles = blocks_of(others.size(), tile_width);
    for (Range& range : tiles) range = {others.begin + range.begin, others.begin + range.end};
    Eigen::MatrixXf tile;
    directions.sweep(tiles, [&](Range range, const RoundedView& visitors) {
        tile.resize(visitors.cols(), own.cols());
        multiply_rounded(visitors, own, tile);
        if (!search.signs_apart) tile = tile.cwiseAbs();
        for (Index i = 0; i < own.cols(); ++i) {
            shortlists[i].consider(tile.col(i).array(), range.begin, [&, variable = block[i]](Index other) {
                return search.later_only ? other > variable : other != variable;
            });
        }
    });
    std::vector<Index> firsts;
    std::vector<Index> seconds;
    std::vector<double> values;
    for (Index i = 0; i < own.cols(); ++i) {
        for (const auto& [order, other] : shortlists[i].closest()) {
            firsts.push_back(block[i]);
            seconds.push_back(other);
            values.push_back(-order);
        }
    }
    Record record;
    record.set("firsts", std::move(firsts)).set("seconds", std::move(seconds)).set("closeness", std::move(values));
    return record;
}

void add_closest(std::span<const Record> found, const PairSearch& search, std::vector<ClosePair>& pairs) {
    std::vector<std::tuple<Index, double, Index>> ranked;
    for (const Record& record : found) {
        const auto& firsts = record.get<std::vector<Index>>("firsts");
        const auto& seconds = record.get<std::vector<Index>>("seconds");
        const auto& values = record.get<std::vector<double>>("closeness");
        for (std::size_t i = 0; i < values.size(); ++i) ranked.emplace_back(firsts[i], -values[i], seconds[i]);
    }
    std::ranges::sort(ranked);
    for (Index i = 0; i < std::ssize(ranked); ++i) {
        const auto [first, order, second] = ranked[i];
        if (i < search.partners || std::get<0>(ranked[i - search.partners]) != first) pairs.emplace_back(first, second);
    }
}

}  // namespace

std::vector<ClosePair> close_pairs(const RoundedShares& directions, const std::vector<Index>& variables,
                                   const PairSearch& search, const std::string& stage, const Context& context) {
    // A few variables would give many ranks nothing to do, so they meet the others in stretches.
    constexpr Index stretch = 16384;
    const Index p = directions.words.cols();
    const std::vector<Range> blocks = blocks_of(std::ssize(variables), 512);
    const std::vector<Range> stretches = blocks_of(p, std::ssize(variables) < stretch ? stretch : p);
    const Index parts = std::ssize(stretches);
    const std::vector<Record> records = share_tasks(context, stage, std::ssize(blocks) * parts, [&](Index task) {
        const auto block = std::span(variables).subspan(blocks[task / parts].begin, blocks[task / parts].size());
        Range others = stretches[task % parts];
        if (search.later_only) others.begin = std::clamp(block.front(), others.begin, others.end);
        return pairs_of_block(directions.words, block, others, search);
    });
    std::vector<ClosePair> pairs;
    for (Index block = 0; block < std::ssize(blocks); ++block)
        add_closest(std::span(records).subspan(block * parts, parts), search, pairs);
    return pairs;
}

}  // namespace covey
