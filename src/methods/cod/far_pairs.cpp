#include "core/checksum.hpp"
#include "core/work_counter.hpp"
#include "kernels/interval_overlap.hpp"
#include "methods/cod/pruning.hpp"
#include "parallel/tasks.hpp"

#include <cmath>
#include <limits>

namespace covey {
namespace {

/// One product serves the groups of both its sides, unless a group is larger than this.
constexpr Index largest_mirrored_group = 2 * band_variables;
/// Columns that show whether a group has too many far pairs, before all columns are spent on it.
constexpr Index pilot_columns = 512;

using Groups = std::vector<std::vector<Index>>;

/// Allowances u, in the coarse metric's scale, such that a column c cannot put two members of a group beyond the
/// threshold if their coarse entries at c differ by at most u_a + u_b.
Eigen::ArrayXf find_allowances(const Groups& groups, double threshold, const Pruning& pruning) {
    const CoarseMetric& coarse = pruning.coarse;
    constexpr Index piece_variables = 256;  // so that ranks can share one large group
    std::vector<std::pair<std::span<const Index>, Range>> pieces;
    for (const std::vector<Index>& group : groups) {
        for (const Range piece : blocks_of(std::ssize(group), piece_variables)) pieces.emplace_back(group, piece);
    }
    // For the scaled distance: a lower bound on each variable's least var(X_a - X_b).
    const auto least_variances = [&](Index task, const Operands& at_hand) {
        const auto [group, piece] = pieces[task];
        const auto own = group.subspan(piece.begin, piece.size());
        const RoundedColumns directions = at_hand.rounded.gather(own);
        const Eigen::ArrayXf scales = coarse.row_scales(own);
        Eigen::ArrayXf least = Eigen::ArrayXf::Constant(piece.size(), 4);
        for (const Range others : blocks_of(std::ssize(group), band_variables)) {
            const Eigen::MatrixXf correlations =
                rounded_products(directions, at_hand.rounded.gather(group.subspan(others.begin, others.size())));
            for (Index b = others.begin; b < others.end; ++b) {
                const float scale = coarse.row_scales[group[b]];
                const auto unshared = (1 - 2 * coarse.error - correlations.col(b - others.begin).array()).max(0.0F);
                Eigen::ArrayXf variances = (scales - scale).square() + 2 * scale * scales * unshared;
                if (piece.contains(b)) variances[b - piece.begin] = 4;
                least = least.min(variances);
            }
        }
        return Record().set_vector("least", least.cast<double>());
    };
    Eigen::ArrayXf deviations = Eigen::ArrayXf::Ones(coarse.row_scales.size());
    if (pruning.metric.scaled()) {
        const auto whole_group = [&](Index task) {
            return std::vector(pieces[task].first.begin(), pieces[task].first.end());
        };
        const std::vector<Record> found = share_tasks_on({.rounded = coarse.directions}, pruning.context, "spreads",
                                                         std::ssize(pieces), whole_group, least_variances);
        for (std::size_t task = 0; task < pieces.size(); ++task) {
            const auto [group, piece] = pieces[task];
            deviations(group.subspan(piece.begin, piece.size())) =
                found[task].get_vector("least").array().sqrt().cast<float>();
        }
    }
    const auto cap = static_cast<float>((1 - coarse_slack) * threshold / coarse.distance_unit);
    return cap / 2 * deviations - 2 * coarse.error * coarse.row_scales.array() - coarse_underflow;
}

/// Whole groups, one after the other, or variables that only serve as columns.
struct GroupBand {
    std::vector<Index> variables;
    std::vector<Index> groups;
};

/// The groups of one band at the columns of some of the bands that pass by, and if `mirrored`, the other way round too.
struct Comparison {
    const GroupBand* rows;
    Range others;
    bool mirrored;
};

/// A column in double precision. The last one is kept, since doubts often share it.
class LastColumn {
public:
    const double* of(const Columns& columns, Index column) {
        if (std::exchange(number_, column) != column) cells_ = columns.gather(std::array{column});
        return cells_.data();
    }

private:
    Index number_ = -1;
    Matrix cells_;
};

/// Looks for far pairs. Its record has triples of a group and a far pair of it, and the groups that were abandoned as
/// too costly, whose pairs are incomplete.
class Inspection : public Reducer {
public:
    Inspection(const Groups& groups, const Eigen::ArrayXf& allowances, double threshold, const Pruning& pruning,
               Comparison comparison, std::span<const GroupBand> passing, const Operands& kept)
        : groups_(groups),
          allowances_(allowances),
          threshold_(threshold),
          pruning_(pruning),
          comparison_(comparison),
          passing_(passing),
          kept_(kept) {}

    void meet(Range blocks, const Operands& visitors) override {
        const GroupBand& rows = *comparison_.rows;
        const Index height = std::ssize(rows.variables);
        const bool large = height > largest_mirrored_group;
        constexpr Index least_width = 64;  // narrower products are slow
        const Index width = std::max(least_width, largest_mirrored_group * largest_mirrored_group / height);
        RoundedColumns directions;
        for (const Index block : indices_in(blocks)) {
            if (!comparison_.others.contains(block)) continue;
            const GroupBand& other = passing_[block];
            for (const Range slice : blocks_of(std::ssize(other.variables), width)) {
                const auto columns = std::span(other.variables).subspan(slice.begin, slice.size());
                const RoundedColumns column_directions = visitors.rounded.gather(columns);
                correlations_.resize(height, slice.size());
                for (const Range part : blocks_of(height, largest_mirrored_group)) {
                    if (large || directions.size() == 0)
                        directions = kept_.rounded.gather(std::span(rows.variables).subspan(part.begin, part.size()));
                    multiply_rounded(directions, column_directions, correlations_.middleRows(part.begin, part.size()));
                }
                tile_flops += 2 * pruning_.coarse.rows * correlations_.size();
                sources_ = {&kept_.exact, &visitors.exact};
                inspect_band(rows, false, columns);
                sources_ = {&visitors.exact, &kept_.exact};
                if (comparison_.mirrored && &other != &rows) inspect_band(other, true, rows.variables);
            }
        }
        correlations_.resize(0, 0);
    }

    std::optional<Record> finish() override {
        return Record().set("far", std::move(far_)).set("abandoned", std::move(abandoned_));
    }

private:
    /// Members x columns, whichever way they lie in memory.
    using Correlations =
        Eigen::Map<const Eigen::MatrixXf, Eigen::Unaligned, Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>>;

    void inspect_band(const GroupBand& band, bool transposed, std::span<const Index> columns) {
        const Index member_stride = transposed ? correlations_.rows() : 1;
        const Index column_stride = transposed ? 1 : correlations_.rows();
        const Eigen::ArrayXf weights = pruning_.coarse.column_scales(columns);
        Index begin = 0;
        for (const Index group : band.groups) {
            const Index size = std::ssize(groups_[group]);
            const Correlations correlations(correlations_.data() + begin * member_stride, size, std::ssize(columns),
                                            {column_stride, member_stride});
            if (!inspect(group, correlations, columns, weights)) abandoned_.push_back(group);
            begin += size;
        }
    }

    /// Each member's entry stands for an interval of its allowance to either side. A column in which all intervals
    /// meet is cleared at once. False once the rest would cost about as much as refining every pair.
    bool inspect(Index group, const Correlations& correlations, std::span<const Index> columns,
                 const Eigen::ArrayXf& weights) {
        const std::vector<Index>& members = groups_[group];
        const Index size = std::ssize(members);
        const Index count = std::ssize(columns);
        const Eigen::ArrayXf scales = pruning_.coarse.row_scales(members);
        const Eigen::ArrayXf allowances = allowances_(members);
        std::vector<float> gaps(count);
        widest_gaps({correlations.data(), size, count, correlations.innerStride(), correlations.outerStride(),
                     scales.data(), allowances.data(), weights.data()},
                    gaps.data());
        evaluations_left_ = 2 * size + count * pair_count(size) / pruning_.coarse.rows;
        // A group with more far pairs than this over all columns is unlikely to be one cluster.
        constexpr Index far_by_chance = 8;
        constexpr Index far_per_member = 4;
        far_left_ = far_by_chance + far_per_member * size * count / pruning_.metric.size();
        for (Index c = 0; c < count; ++c) {
            if (gaps[c] <= 0) continue;
            const Eigen::ArrayXf entries = scales * correlations.col(c).array() * weights[c];
            if (!settle_disjoint(group, columns[c], entries - allowances, entries + allowances)) return false;
        }
        return true;
    }

    /// Tries in double precision the pairs whose intervals do not meet.
    bool settle_disjoint(Index group, Index column, Eigen::ArrayXf starts, Eigen::ArrayXf ends) {
        const std::vector<Index>& members = groups_[group];
        const auto own = std::lower_bound(members.begin(), members.end(), column);
        if (own != members.end() && *own == column) {
            ends[own - members.begin()] = std::numeric_limits<float>::infinity();
            starts[own - members.begin()] = -std::numeric_limits<float>::infinity();
        }
        const float lowest_end = ends.minCoeff();
        for (Index a = 0; a < starts.size(); ++a) {
            if (starts[a] <= lowest_end) continue;
            for (Index b = 0; b < ends.size(); ++b) {
                if (starts[a] <= ends[b] || a == b) continue;
                if (--evaluations_left_ < 0) return false;
                const std::array cells{exact_[0].of(*sources_.members, members[a]),
                                       exact_[1].of(*sources_.members, members[b]),
                                       exact_[2].of(*sources_.columns, column)};
                if (pruning_.metric.distance_through({members[a], members[b], column}, cells) <= threshold_) continue;
                if (--far_left_ < 0) return false;
                far_.insert(far_.end(), {group, members[a], members[b]});
            }
        }
        return true;
    }

    const Groups& groups_;
    const Eigen::ArrayXf& allowances_;
    double threshold_;
    const Pruning& pruning_;
    Comparison comparison_;
    std::span<const GroupBand> passing_;
    const Operands& kept_;
    Eigen::MatrixXf correlations_;
    /// Where the exact columns are, of the groups that are being tried and of the third variables.
    struct {
        const Columns* members = nullptr;
        const Columns* columns = nullptr;
    } sources_;
    std::array<LastColumn, 3> exact_;
    Index evaluations_left_ = 0;
    Index far_left_ = 0;
    std::vector<Index> far_;
    std::vector<Index> abandoned_;
};

class FarPairSearch {
public:
    FarPairSearch(const Groups& groups, double threshold, const Pruning& pruning)
        : groups_(groups),
          threshold_(threshold),
          pruning_(pruning),
          allowances_(find_allowances(groups, threshold, pruning)),
          found_(groups.size(), std::vector<Pair>()) {}

    std::vector<FarPairs> run() && {
        try_some_columns();
        try_all_columns();
        for (FarPairs& pairs : found_) {
            if (!pairs) continue;
            const auto key = [](const Pair& pair) { return std::pair(pair.a, pair.b); };
            std::sort(pairs->begin(), pairs->end(), [&](const Pair& x, const Pair& y) { return key(x) < key(y); });
            const auto same = [&](const Pair& x, const Pair& y) { return key(x) == key(y); };
            pairs->erase(std::unique(pairs->begin(), pairs->end(), same), pairs->end());
        }
        return std::move(found_);
    }

private:
    /// The groups that are still searched.
    [[nodiscard]] std::vector<GroupBand> bands() const {
        std::vector<GroupBand> bands;
        for (Index group = 0; group < std::ssize(groups_); ++group) {
            const std::vector<Index>& members = groups_[group];
            if (!found_[group]) continue;
            if (bands.empty() || std::ssize(bands.back().variables) + std::ssize(members) > band_variables)
                bands.emplace_back();
            bands.back().variables.insert(bands.back().variables.end(), members.begin(), members.end());
            bands.back().groups.push_back(group);
        }
        return bands;
    }

    void try_some_columns() {
        const Index p = pruning_.metric.size();
        const Index count = std::min(p, pilot_columns);
        GroupBand pilot;
        for (Index i = 0; i < count; ++i) pilot.variables.push_back(i * p / count);
        const std::vector<GroupBand> rows = bands();
        std::vector<Comparison> comparisons;
        for (const GroupBand& band : rows) comparisons.push_back({&band, {0, 1}, false});
        carry_out(comparisons, {&pilot, 1}, "trying for far pairs");
        for (std::size_t group = 0; group < groups_.size(); ++group) {
            FarPairs& pairs = found_[group];
            if (pairs && 2 * std::ssize(*pairs) * p > std::ssize(groups_[group]) * count) pairs.reset();
        }
    }

    void try_all_columns() {
        std::vector<GroupBand> small = bands();
        const auto first_large = std::stable_partition(small.begin(), small.end(), [](const GroupBand& band) {
            return std::ssize(band.variables) <= largest_mirrored_group;
        });
        const std::vector<GroupBand> large(first_large, small.end());
        small.erase(first_large, small.end());
        std::vector<Index> loose = indices(pruning_.metric.size());
        for (const GroupBand& band : small) {
            for (const Index variable : band.variables) loose[variable] = -1;
        }
        std::erase(loose, -1);
        std::vector<GroupBand> columns;
        for (const Range range : blocks_of(std::ssize(loose), band_variables))
            columns.push_back({.variables = {loose.begin() + range.begin, loose.begin() + range.end}});
        columns.insert(columns.end(), small.begin(), small.end());

        std::vector<Comparison> comparisons;
        // So that ranks and threads can share a large group.
        constexpr Index stretches = 16;
        for (const GroupBand& band : large) {
            for (const Range others : blocks_of(std::ssize(columns), ceil_div(std::ssize(columns), stretches)))
                comparisons.push_back({&band, others, false});
        }
        for (Index band = std::ssize(columns) - 1; band >= std::ssize(columns) - std::ssize(small); --band)
            comparisons.push_back({&columns[band], {0, band + 1}, true});
        carry_out(comparisons, columns, "far pairs");
    }

    void carry_out(const std::vector<Comparison>& comparisons, std::span<const GroupBand> passing,
                   const std::string& stage) {
        std::uint64_t searched = 0;
        for (const GroupBand& band : bands()) searched = checksum_of_indices(band.groups, searched);
        const Context keyed = pruning_.context.keyed_by(searched);
        Sweep work{stage,
                   std::ssize(comparisons),
                   [&](Index task) { return comparisons[task].rows->variables; },
                   {},
                   [&](Index task, const Operands& kept) {
                       return std::make_unique<Inspection>(groups_, allowances_, threshold_, pruning_,
                                                           comparisons[task], passing, kept);
                   }};
        for (const GroupBand& band : passing) work.blocks.push_back(band.variables);
        for (const Record& result : sweep(pruning_.operands(), work, keyed)) {
            for (const Index group : result.get<std::vector<Index>>("abandoned")) found_[group].reset();
            const auto& far = result.get<std::vector<Index>>("far");
            for (std::size_t i = 0; i < far.size(); i += 3) {
                if (FarPairs& pairs = found_[far[i]]) pairs->push_back(pair_of(far[i + 1], far[i + 2]));
            }
        }
    }

    const Groups& groups_;
    double threshold_;
    const Pruning& pruning_;
    Eigen::ArrayXf allowances_;
    std::vector<FarPairs> found_;
};

}  // namespace

std::vector<FarPairs> find_far_pairs(const Groups& groups, double threshold, const Pruning& pruning) {
    const Columns& root = *pruning.metric.association().gram_root();
    if (root.is_shared_out() && !groups.empty()) {
        const std::size_t largest = std::ranges::max_element(groups, {}, &std::vector<Index>::size)->size();
        require_memory_for(static_cast<double>(root.rows()) * static_cast<double>(largest),
                           "the members of the largest cluster", "raise `memory_bytes`, or give `method=factor`",
                           pruning.context);
    }
    return FarPairSearch(groups, threshold, pruning).run();
}

}  // namespace covey
