#include "methods/modules/close_pairs.hpp"

#include "core/plain_bytes.hpp"
#include "parallel/columns/passes.hpp"
#include "parallel/columns/sweep.hpp"

#include <bit>
#include <mutex>

namespace covey {
namespace {

/// A tile of so many variables and so many others stays in a core's cache.
constexpr Index listing_variables = 256;
constexpr Index passing_variables = 768;

/// Lower for a closer pair, and among equals for the lower partner.
constexpr auto rank_of = [](const ClosePair& pair) {
    return pair.second - (Index{std::bit_cast<std::int32_t>(std::abs(pair.cosine))} << 32);
};

/// The closest others of some variables so far. The others must come in ascending order.
class Shortlists {
public:
    Shortlists(std::vector<Index> variables, const PairSearch& search)
        : variables_(std::move(variables)),
          search_(search),
          bars_(Eigen::ArrayXf::Constant(std::ssize(variables_), static_cast<float>(search.least))),
          lists_(variables_.size()) {}

    /// `cosines` has a row for each variable, and a column for each other from `first` on.
    void consider(const Eigen::MatrixXf& cosines, Index first) {
        // Most stretches hold nothing, and vector instructions show that.
        constexpr Index stretch = 32;
        for (Index j = 0; j < cosines.cols(); ++j) {
            const auto other = static_cast<std::int32_t>(first + j);
            for (Index begin = 0; begin < bars_.size(); begin += stretch) {
                const Index end = std::min(begin + stretch, bars_.size());
                if (end - begin == stretch &&
                    (cosines.col(j).segment<stretch>(begin).array().abs() - bars_.segment<stretch>(begin)).maxCoeff() <=
                        0)
                    continue;
                for (Index i = begin; i < end; ++i) {
                    if (closeness(cosines(i, j), search_.signs_apart) <= bars_[i]) continue;
                    if (search_.later_only ? other <= variables_[i] : other == variables_[i]) continue;
                    lists_[i].push_back({static_cast<std::int32_t>(variables_[i]), other, cosines(i, j)});
                    if (std::ssize(lists_[i]) == 2 * search_.partners) shorten(i);
                }
            }
        }
    }

    [[nodiscard]] std::vector<ClosePair> pairs() {
        std::vector<ClosePair> all;
        for (Index i = 0; i < bars_.size(); ++i) {
            shorten(i);
            std::ranges::sort(lists_[i], {}, rank_of);
            all.insert(all.end(), lists_[i].begin(), lists_[i].end());
        }
        return all;
    }

private:
    void shorten(Index i) {
        std::vector<ClosePair>& list = lists_[i];
        if (std::ssize(list) < search_.partners) return;
        std::ranges::nth_element(list, list.begin() + (search_.partners - 1), {}, rank_of);
        list.resize(search_.partners);
        bars_[i] = std::abs(list.back().cosine);
    }

    std::vector<Index> variables_;
    PairSearch search_;
    Eigen::ArrayXf bars_;
    std::vector<std::vector<ClosePair>> lists_;
};

class PartnerSearch : public Reducer {
public:
    PartnerSearch(const Shares<std::int32_t>& kept, Range own, const PairSearch& search)
        : own_(kept.view(own)), first_other_(search.later_only ? own.begin : 0), lists_(indices_in(own), search) {}

    void meet(Range blocks, const Operands& visitors) override {
        const Index end = std::min(blocks.end * passing_variables, visitors.rounded.cols());
        Eigen::MatrixXf tile;
        for (Index first = std::max(first_other_, blocks.begin * passing_variables); first < end;
             first += tile.cols()) {
            tile.resize(own_.cols(), std::min(passing_variables, end - first));
            multiply_rounded(own_, visitors.rounded.view({first, first + tile.cols()}), tile);
            lists_.consider(tile, first);
        }
    }

    std::optional<Record> finish() override { return Record().set("pairs", bytes_of(lists_.pairs())); }

private:
    Eigen::Map<const RoundedColumns> own_;
    Index first_other_;
    Shortlists lists_;
};

}  // namespace

std::vector<ClosePair> close_pairs(const RoundedShares& directions, const PairSearch& search, const std::string& stage,
                                   const Context& context) {
    const Index p = directions.words.cols();
    const std::vector<Range> blocks = blocks_of(p, listing_variables);
    const Sweep work{stage, std::ssize(blocks), [&](Index task) { return indices_in(blocks[task]); },
                     column_blocks(p, passing_variables),
                     [&](Index task, const Operands& kept) {
                         return std::make_unique<PartnerSearch>(kept.rounded, blocks[task], search);
                     }};
    std::vector<ClosePair> pairs;
    for (const Record& record : sweep({.rounded = directions.words}, work, context))
        append_bytes(record.get<std::string>("pairs"), pairs);
    return pairs;
}

std::vector<ClosePair> closest_partners(const RoundedShares& directions, const std::vector<Index>& probes,
                                        bool signs_apart, const Context& context) {
    // The closeness, then the partner counted down, then the sign: the greatest such number is the best pair.
    constexpr Index last_partner = (Index{1} << 31) - 1;
    std::vector<Index> best(probes.size());
    std::mutex mutex;
    const RoundedColumns own = directions.words.broadcast(probes, context.threads).gather(probes);
    const Columns all = directions.unrounded();
    visit_own_pieces(all, context, [&](Range piece) {
        const Eigen::MatrixXf cosines = rounded_products(directions.words.view(piece), own);
        std::vector<Index> found(probes.size());
        Eigen::ArrayXf values;
        for (Index i = 0; i < cosines.cols(); ++i) {
            values = signs_apart ? Eigen::ArrayXf(cosines.col(i)) : cosines.col(i).array().abs();
            if (piece.contains(probes[i])) values[probes[i] - piece.begin] = 0;
            const float most = values.maxCoeff();
            const Index place = std::ranges::find(values, most) - values.begin();
            if (most > 0)
                found[i] = Index{std::bit_cast<std::int32_t>(most)} << 32 | (last_partner - piece.begin - place) << 1 |
                           Index{cosines(place, i) < 0 ? 1 : 0};
        }
        const std::scoped_lock lock(mutex);
        std::ranges::transform(best, found, best.begin(), std::ranges::max);
    });
    passing_ranks(all, context).owners().max_in_place(best);
    std::vector<ClosePair> pairs;
    for (std::size_t i = 0; i < probes.size(); ++i) {
        if (best[i] == 0) continue;
        const auto size = std::bit_cast<float>(static_cast<std::int32_t>(best[i] >> 32));
        pairs.push_back({static_cast<std::int32_t>(probes[i]),
                         static_cast<std::int32_t>(last_partner - (best[i] >> 1 & last_partner)),
                         best[i] % 2 == 1 ? -size : size});
    }
    return pairs;
}

}  // namespace covey
