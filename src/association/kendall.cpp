#include "association/kendall.hpp"

#include "association/ranks.hpp"
#include "core/shared_matrices.hpp"
#include "kernels/concordance.hpp"
#include "parallel/columns/passes.hpp"
#include "parallel/columns/upper_strips.hpp"

#include <cmath>
#include <numbers>

namespace covey {
namespace {

using Codes = Shares<std::int32_t>;

/// Tuning holds three such matrices at a time.
bool is_stored(Index variables, const Context& context) {
    return variables * variables * Index{sizeof(double)} <= context.memory_bytes / 8;
}

/// The signs of a variable can take 4 MB.
constexpr Index kendall_strip_width = 32;

/// The most variables whose codes a rank holds: in a sweep, its own pieces and a strip for each thread and in passing.
Index most_held(const DataSize& size, const Context& context) {
    if (!is_stored(size.variables, context)) return size.variables;
    const Index width = piece_width(size.rows);
    return std::min(size.variables, width * ceil_div(size.variables, width * size.owners)) +
           (size.owners > 1 ? kendall_strip_width * (context.threads + 1) : 0);
}

/// Whether so many variables on one rank are held as signs, even if they have ties.
bool packs_signs(Index samples, Index variables, const Context& context) {
    constexpr Index most_packed_samples = 4096;  // beyond it, counting inversions is cheaper
    return samples <= most_packed_samples &&
           variables * static_cast<Index>(2 * sizeof(std::int32_t) * sign_words(samples)) <= context.memory_bytes / 8;
}

Codes doubled_ranks_of(const Columns& observations, int threads) {
    return Codes::filled(observations.rows(), observations.placement(), threads, [&](Range piece, auto out) {
        observations.for_each(indices_in(piece), [&](Index i, const Eigen::Ref<const Vector>& cells) {
            std::ranges::copy(doubled_ranks(cells), out.col(i).data());
        });
    });
}

/// The columns in the form in which they are compared: their signs, or else their doubled ranks.
class Concordances {
public:
    /// A rank will hold the codes of `held` variables.
    Concordances(const Columns& observations, Index held, const Context& context)
        : n_(observations.rows()),
          words_(packs_signs(n_, held, context) ? static_cast<Index>(sign_words(n_)) : 0),
          codes_(doubled_ranks_of(observations, context.threads)),
          untied_pairs_(codes_.cols(), pair_count(n_)) {
        const Placement placement = codes_.placement();
        parallel_for(placement.own().size(), context.threads, [&](Index place) {
            const Index variable = placement.own().begin + place;
            std::vector<Index> seen(2 * n_);
            for (const Index rank : std::span(codes_[variable], n_)) untied_pairs_[variable] -= seen[rank]++;
        });
        placement.owners().gather_in_place(std::as_writable_bytes(std::span(untied_pairs_)),
                                           placement.byte_parts(sizeof(Index)));
        if (words_ == 0) return;
        const bool has_ties = std::ranges::count(untied_pairs_, pair_count(n_)) < size();
        codes_ = Codes::filled(has_ties ? 2 * words_ : words_, placement, context.threads, [&](Range piece, auto out) {
            for (Index i = 0; i < piece.size(); ++i) {
                const std::span planes(out.col(i).data(), out.rows());
                pack_signs(std::span(codes_[piece.begin + i], n_), planes.first(words_), planes.subspan(words_));
            }
        });
    }

    [[nodiscard]] Index size() const { return std::ssize(untied_pairs_); }
    [[nodiscard]] const Codes& codes() const { return codes_; }
    [[nodiscard]] bool varies(Index variable) const { return untied_pairs_[variable] > 0; }
    void broadcast(int threads) { codes_ = codes_.broadcast(indices(size()), threads); }

    /// The rows are at hand in `first`, and the columns in `second`.
    void tile(const Codes& first, Range rows, const Codes& second, Range columns, MatrixRef out) const {
        // A strip's signs stay in the second-level cache while the rows pass by.
        constexpr Index strip_bits = Index{2} << 20;
        const Index strip_width = words_ > 0 ? std::clamp<Index>(strip_bits / (1 + pair_count(n_)), 4, 16) : 16;
        for (const Range strip : blocks_of(columns.size(), strip_width)) {
            for (Index a = rows.begin; a < rows.end; ++a) {
                const std::vector<std::int32_t> order = words_ > 0 ? std::vector<std::int32_t>() : ascending(first[a]);
                for (Index j = strip.begin; j < strip.end; ++j) {
                    const Index b = columns.begin + j;
                    const bool has_ties = std::min(untied_pairs_[a], untied_pairs_[b]) < pair_count(n_);
                    const Index surplus = words_ > 0 ? packed_surplus(first[a], second[b], has_ties)
                                                     : counted_surplus(order, first[a], second[b]);
                    const double pairs = static_cast<double>(untied_pairs_[a]) * static_cast<double>(untied_pairs_[b]);
                    const double tau = pairs > 0 ? static_cast<double>(surplus) / std::sqrt(pairs) : 0;
                    out(a - rows.begin, j) = std::sin(std::numbers::pi / 2 * tau);
                }
            }
        }
    }

private:
    /// Concordant minus discordant pairs of samples.
    [[nodiscard]] Index packed_surplus(const std::int32_t* a, const std::int32_t* b, bool has_ties) const {
        if (has_ties) return concordance_surplus(SignPlane(a, 2 * words_), SignPlane(b, 2 * words_));
        return pair_count(n_) - 2 * count_discordant(SignPlane(a, words_), SignPlane(b, words_));
    }

    [[nodiscard]] std::vector<std::int32_t> ascending(const std::int32_t* ranks) const {
        std::vector<std::int32_t> order(n_);
        std::iota(order.begin(), order.end(), 0);
        std::sort(order.begin(), order.end(), [&](auto i, auto j) { return ranks[i] < ranks[j]; });
        return order;
    }

    /// The same by walking up a's ranks, with a Fenwick tree that counts the ranks of b already passed.
    [[nodiscard]] Index counted_surplus(const std::vector<std::int32_t>& order, const std::int32_t* a,
                                        const std::int32_t* b) const {
        std::vector<std::int32_t> tree(2 * n_);
        std::vector<std::int32_t> equal(2 * n_);
        Index surplus = 0;
        for (Index first = 0, end = 0; first < n_; first = end) {
            for (; end < n_ && a[order[end]] == a[order[first]]; ++end) {
                const std::int32_t rank = b[order[end]];
                Index lower = 0;
                for (Index node = rank; node > 0; node &= node - 1) lower += tree[node];
                surplus += lower - (first - lower - equal[rank]);
            }
            for (Index tied = first; tied < end; ++tied) {
                const std::int32_t rank = b[order[tied]];
                ++equal[rank];
                for (Index node = rank + 1; node < 2 * n_; node += node & -node) ++tree[node];
            }
        }
        return surplus;
    }

    Index n_;
    /// Of a plane of signs; 0 if the codes are ranks.
    Index words_;
    Codes codes_;
    std::vector<Index> untied_pairs_;
};

/// Computes any tile when it is asked for, to which end every rank holds all variables.
class KendallAssociation : public Association {
public:
    KendallAssociation(const Columns& observations, const Context& context)
        : concordances_(observations, observations.cols(), context) {
        concordances_.broadcast(context.threads);
    }

    [[nodiscard]] Index size() const override { return concordances_.size(); }

    [[nodiscard]] Vector diagonal() const override {
        return Vector::NullaryExpr(size(), [&](Index variable) { return concordances_.varies(variable) ? 1.0 : 0.0; });
    }

    void tile(Range rows, Range columns, MatrixRef out) const override {
        concordances_.tile(concordances_.codes(), rows, concordances_.codes(), columns, out);
    }

private:
    Concordances concordances_;
};

}  // namespace

std::unique_ptr<Association> kendall_association(const Columns& observations, const Context& context) {
    if (!is_stored(observations.cols(), context)) return std::make_unique<KendallAssociation>(observations, context);
    const auto compute = [&] {
        const DataSize size{
            .variables = observations.cols(), .rows = observations.rows(), .owners = observations.owners().size()};
        const Concordances all(observations, observations.owners().max(most_held(size, context)), context);
        const auto tiles_of = [&](Range strip, const Operands& kept) {
            return [&all, &kept, strip](Range rows, const Operands& visitors, MatrixRef out) {
                all.tile(visitors.rounded, rows, kept.rounded, strip, out);
            };
        };
        return symmetric_matrix({.rounded = all.codes()}, all.size(), kendall_strip_width, tiles_of, context);
    };
    return std::make_unique<StoredAssociation>(SharedMatrices::get(
        "Kendall's tau", observations.cols(), [&] { return checksum_of_columns(observations); }, compute));
}

double kendall_bytes(const DataSize& size, const Context& context) {
    const Index held = most_held(size, context);
    const double signs = packs_signs(size.rows, held, context) ? 2 * static_cast<double>(sign_words(size.rows)) : 0;
    return sizeof(std::int32_t) * static_cast<double>(held) * (static_cast<double>(size.rows) + signs) +
           (is_stored(size.variables, context) ? size.square_bytes() : 0);
}

}  // namespace covey
