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

    /// Decides in double precision.
    [[nodiscard]] std::vector<Index> partners_of(Index variable, const Matrix& directions) {
        raise_bar();
        std::vector<std::pair<double, Index>> ranked;
        for (const auto& [value, other] : entries_) {
            const double exact = closeness(directions.col(variable).dot(directions.col(other)), search_.signs_apart);
            if (exact > search_.least) ranked.emplace_back(-exact, other);
        }
        std::ranges::sort(ranked);
        std::vector<Index> partners(std::min(search_.partners, std::ssize(ranked)));
        for (std::size_t i = 0; i < partners.size(); ++i) partners[i] = ranked[i].second;
        return partners;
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

Record pairs_of_block(const Matrix& directions, const Eigen::MatrixXf& rounded, const std::vector<Index>& block,
                      const PairSearch& search) {
    constexpr Index tile_height = 2048;
    // Bounds the rounding of a product of two unit vectors, whatever the order of summation.
    const float rounding = static_cast<float>(directions.rows() + 8) * std::numeric_limits<float>::epsilon();
    std::vector<Shortlist> shortlists(block.size(), Shortlist(search, rounding));
    const Eigen::MatrixXf own = rounded(Eigen::all, block);
    Eigen::MatrixXf tile;
    for (Index first = search.later_only ? block.front() : 0; first < rounded.cols(); first += tile_height) {
        tile.noalias() = rounded.middleCols(first, std::min(tile_height, rounded.cols() - first)).transpose() * own;
        if (!search.signs_apart) tile = tile.cwiseAbs();
        for (Index i = 0; i < own.cols(); ++i) {
            shortlists[i].consider(tile.col(i).array(), first, [&, variable = block[i]](Index other) {
                return search.later_only ? other > variable : other != variable;
            });
        }
    }
    std::vector<Index> ends;
    for (Index i = 0; i < own.cols(); ++i) {
        for (const Index other : shortlists[i].partners_of(block[i], directions))
            ends.insert(ends.end(), {block[i], other});
    }
    Record record;
    record.set("ends", std::move(ends));
    return record;
}

}  // namespace

std::vector<ClosePair> close_pairs(const Matrix& directions, const std::vector<Index>& variables,
                                   const PairSearch& search, const std::string& stage, const Context& context) {
    const Eigen::MatrixXf rounded = directions.cast<float>();
    const std::vector<Range> blocks = blocks_of(std::ssize(variables), 256);
    const std::vector<Record> records = share_tasks(context, stage, std::ssize(blocks), [&](Index task) {
        const std::vector<Index> block(variables.begin() + blocks[task].begin, variables.begin() + blocks[task].end);
        return pairs_of_block(directions, rounded, block, search);
    });
    std::vector<ClosePair> pairs;
    for (const Record& record : records) {
        const auto& ends = record.get<std::vector<Index>>("ends");
        for (std::size_t i = 0; i < ends.size(); i += 2) pairs.emplace_back(ends[i], ends[i + 1]);
    }
    return pairs;
}

}  // namespace covey
