#pragma once

#include "kernels/largest_sizes.hpp"
#include "methods/love/standardised.hpp"
#include "parallel/columns/rounded_shares.hpp"

#include <mutex>

namespace covey {

/// Rules out, from rounded columns, the variables that cannot be among a variable's few nearest.
/// Cost n p^2 flops on one rank, and up to twice that on many.
class NeighbourScreen {
public:
    /// Each variable is to get `count` neighbours by each of the rules. Collective over the owners of the data.
    NeighbourScreen(const Standardised& data, const std::vector<PureRule>& rules, Index count, const Context& context);

    [[nodiscard]] const std::vector<Range>& blocks() const { return blocks_; }

    /// For each rule and each variable of the block, the others that remain: all that may be among its nearest. Which
    /// further ones remain depends on the order of the calls. Not collective; safe on threads, once for each block.
    [[nodiscard]] std::vector<std::vector<std::vector<Index>>> contenders(Index block);

private:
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

    /// A tile of correlations serves two blocks, so one whose turn is still to come keeps what it was shown.
    struct BlockState {
        /// Rule by rule.
        std::vector<Field> fields;
        std::vector<Index> seen_blocks;
    };

    struct Waiting {
        std::mutex mutex;
        bool has_begun = false;
        BlockState state;
    };

    /// `tile` has a row for each variable of block `others`, and a column for each of `block`.
    void show(const Eigen::MatrixXf& tile, Index others, Index block, BlockState& state) const;

    const Standardised& data_;
    Index count_;
    std::vector<Range> blocks_;
    RoundedShares rounded_;
    /// Of all variables, for each rule.
    std::vector<Eigen::ArrayXf> scales_;
    bool mirrors_tiles_;
    std::vector<Waiting> waiting_;
};

}  // namespace covey
