#include "association/kendall.hpp"

#include "association/ranks.hpp"
#include "core/checksum.hpp"
#include "core/shared_matrices.hpp"
#include "kernels/concordance.hpp"
#include "parallel/tasks.hpp"

#include <cmath>
#include <numbers>

namespace covey {
namespace {

constexpr Index most_packed_samples = 4096;            // beyond it, counting inversions is cheaper
constexpr Index most_packed_bytes = Index{256} << 20;  // the signs take n^2 / 8 bytes a variable

/// The doubled ranks of each variable.
using RankLists = std::vector<std::vector<std::int32_t>>;

RankLists rank_lists_of(const Matrix& observations, int threads) {
    RankLists lists(observations.cols());
    parallel_for(observations.cols(), threads, [&](Index variable) {
        const std::vector<Index> ranks = doubled_ranks(observations.col(variable));
        lists[variable].assign(ranks.begin(), ranks.end());
    });
    return lists;
}

std::uint64_t checksum_of_rank_lists(const RankLists& lists) {
    std::uint64_t total = 0;
    for (const auto& ranks : lists) total = checksum_of_indices({ranks.begin(), ranks.end()}, total);
    return total;
}

class KendallAssociation : public Association {
public:
    KendallAssociation(RankLists ranks, Index samples, int threads)
        : n_(samples), ranks_(std::move(ranks)), untied_pairs_(ranks_.size(), pair_count(n_)) {
        const Index p = std::ssize(ranks_);
        parallel_for(p, threads, [&](Index variable) {
            std::vector<Index> seen(2 * n_);
            for (const Index rank : ranks_[variable]) untied_pairs_[variable] -= seen[rank]++;
        });
        packed_ = n_ <= most_packed_samples && p * pair_count(n_) / 4 <= most_packed_bytes;
        if (!packed_) return;
        const bool has_ties = std::ranges::count(untied_pairs_, pair_count(n_)) < p;
        signs_.resize(p);
        parallel_for(p, threads, [&](Index variable) { signs_[variable] = pack_signs(ranks_[variable], has_ties); });
    }

    [[nodiscard]] Index size() const override { return std::ssize(ranks_); }

    [[nodiscard]] Vector diagonal() const override {
        Vector ones(size());
        for (Index variable = 0; variable < size(); ++variable) ones[variable] = untied_pairs_[variable] > 0 ? 1 : 0;
        return ones;
    }

    void tile(Range rows, Range columns, MatrixRef out) const override {
        // A strip's signs stay in the second-level cache while the rows pass by.
        constexpr Index strip_bits = Index{2} << 20;
        const Index strip_width = packed_ ? std::clamp<Index>(strip_bits / (1 + pair_count(n_)), 4, 16) : 16;
        for (const Range strip : blocks_of(columns.size(), strip_width)) {
            for (Index a = rows.begin; a < rows.end; ++a) {
                const std::vector<std::int32_t> order = packed_ ? std::vector<std::int32_t>() : ascending_rows(a);
                for (Index j = strip.begin; j < strip.end; ++j) {
                    const Index b = columns.begin + j;
                    const Index surplus = packed_ ? packed_surplus(a, b) : counted_surplus(order, a, b);
                    const double pairs = static_cast<double>(untied_pairs_[a]) * static_cast<double>(untied_pairs_[b]);
                    const double tau = pairs > 0 ? static_cast<double>(surplus) / std::sqrt(pairs) : 0;
                    out(a - rows.begin, j) = std::sin(std::numbers::pi / 2 * tau);
                }
            }
        }
    }

private:
    /// Concordant minus discordant pairs of samples.
    [[nodiscard]] Index packed_surplus(Index a, Index b) const {
        const Index all = pair_count(n_);
        if (untied_pairs_[a] == all && untied_pairs_[b] == all) return all - 2 * count_discordant(signs_[a], signs_[b]);
        return concordance_surplus(signs_[a], signs_[b]);
    }

    [[nodiscard]] std::vector<std::int32_t> ascending_rows(Index variable) const {
        std::vector<std::int32_t> order(n_);
        std::iota(order.begin(), order.end(), 0);
        std::sort(order.begin(), order.end(),
                  [&](auto i, auto j) { return ranks_[variable][i] < ranks_[variable][j]; });
        return order;
    }

    /// The same by walking up a's ranks, with a Fenwick tree that counts the ranks of b already passed.
    [[nodiscard]] Index counted_surplus(const std::vector<std::int32_t>& order, Index a, Index b) const {
        std::vector<std::int32_t> tree(2 * n_);
        std::vector<std::int32_t> equal(2 * n_);
        Index surplus = 0;
        for (Index first = 0, end = 0; first < n_; first = end) {
            for (; end < n_ && ranks_[a][order[end]] == ranks_[a][order[first]]; ++end) {
                const std::int32_t rank = ranks_[b][order[end]];
                Index lower = 0;
                for (Index node = rank; node > 0; node &= node - 1) lower += tree[node];
                surplus += lower - (first - lower - equal[rank]);
            }
            for (Index tied = first; tied < end; ++tied) {
                const std::int32_t rank = ranks_[b][order[tied]];
                ++equal[rank];
                for (Index node = rank + 1; node < 2 * n_; node += node & -node) ++tree[node];
            }
        }
        return surplus;
    }

    Index n_;
    bool packed_ = false;
    RankLists ranks_;
    std::vector<Index> untied_pairs_;
    std::vector<PackedSigns> signs_;
};

}  // namespace

std::unique_ptr<Association> kendall_association(const Matrix& observations, int threads) {
    const Index n = observations.rows();
    const Index p = observations.cols();
    RankLists ranks = rank_lists_of(observations, threads);
    if (!SharedMatrices::are_kept(p)) return std::make_unique<KendallAssociation>(std::move(ranks), n, threads);
    return std::make_unique<StoredAssociation>(SharedMatrices::get(
        "Kendall's tau", p, [&] { return checksum_of_rank_lists(ranks); },
        [&] { return dense(KendallAssociation(ranks, n, threads), {.threads = threads}); }));
}

}  // namespace covey
