#include "methods/modules/linking.hpp"

#include "core/picked.hpp"
#include "core/plain_bytes.hpp"
#include "parallel/columns/products.hpp"
#include "parallel/columns/sweep.hpp"
#include "solvers/lazy_agglomeration.hpp"

namespace covey {
namespace {

Eigen::MatrixXf single_columns(const Shares<std::int32_t>& words, Index rows, std::span<const Index> columns) {
    Eigen::MatrixXf values(rows, std::ssize(columns));
    Matrix column(rows, 1);
    for (Index i = 0; i < values.cols(); ++i) {
        unround_columns(words.view({columns[i], columns[i] + 1}), column);
        values.col(i) = column.cast<float>();
    }
    return values;
}

/// Whole components, which one task links.
struct LinkBatch {
    /// Ascending.
    std::vector<Index> groups;
    /// Between places in that list.
    std::vector<ClosePair> pairs;
};

/// The mean cosine between two groups is the product of their mean directions, so it needs no list of all their pairs.
class DirectionLinkage : public LazyAgglomeration {
public:
    /// No group takes part in a merge below its floor.
    DirectionLinkage(Eigen::MatrixXf means, std::vector<Index> sizes, std::vector<double> floors,
                     const std::vector<ClosePair>& pairs, bool signs_apart)
        : LazyAgglomeration(means.cols()),
          signs_apart_(signs_apart),
          sums_(std::move(means)),
          counts_(std::move(sizes)),
          floors_(std::move(floors)),
          signs_(sums_.cols(), 1),
          members_(sums_.cols()),
          links_(sums_.cols()) {
        for (Index a = 0; a < sums_.cols(); ++a) {
            sums_.col(a) *= static_cast<float>(counts_[a]);
            members_[a] = {a};
        }
        for (const ClosePair& pair : pairs) {
            links_[pair.first].push_back(pair.second);
            links_[pair.second].push_back(pair.first);
        }
    }

    /// For each group, the first of those that it has merged with, counted from 1, times its sign.
    [[nodiscard]] std::vector<Index> signed_leaders() {
        run(1);
        std::vector<Index> leaders = signs_;
        for (Index a = 0; a < sums_.cols(); ++a) leaders[a] *= cluster_of(a) + 1;
        return leaders;
    }

private:
    Nearest nearest(Index cluster) override {
        std::vector<Index>& links = links_[cluster];
        for (Index& link : links) link = cluster_of(link);
        std::erase(links, cluster);
        std::ranges::sort(links);
        links.erase(std::unique(links.begin(), links.end()), links.end());
        Nearest best{std::numeric_limits<double>::infinity(), cluster};
        for (const Index other : links) {
            const auto pairs = static_cast<double>(counts_[cluster] * counts_[other]);
            const double value = closeness(sums_.col(cluster).dot(sums_.col(other)) / pairs, signs_apart_);
            if (value >= floors_[cluster]) best = std::min(best, {1 - value, other});
        }
        return best;
    }

    void absorb(Index first, Index second) override {
        if (sums_.col(first).dot(sums_.col(second)) < 0) {
            sums_.col(second) *= -1;
            for (const Index a : members_[second]) signs_[a] = -signs_[a];
        }
        sums_.col(first) += sums_.col(second);
        counts_[first] += counts_[second];
        for (auto* lists : {&members_, &links_}) {
            const std::vector<Index> moved = std::exchange((*lists)[second], {});
            (*lists)[first].insert((*lists)[first].end(), moved.begin(), moved.end());
        }
    }

    bool signs_apart_;
    Eigen::MatrixXf sums_;
    std::vector<Index> counts_;
    std::vector<double> floors_;
    std::vector<Index> signs_;
    std::vector<std::vector<Index>> members_;
    std::vector<std::vector<Index>> links_;
};

/// The groups that may still merge, and what has become of the variables.
class LinkingRounds {
public:
    LinkingRounds(const RoundedShares& directions, std::vector<ClosePair> pairs, double cut, bool signs_apart,
                  const Context& context)
        : directions_(directions),
          cut_(cut),
          signs_apart_(signs_apart),
          context_(context.quiet()),
          linked_{indices(directions.words.cols()), std::vector<Index>(directions.words.cols(), 1)},
          firsts_(linked_.leaders),
          sizes_(linked_.signs),
          means_(directions.words),
          pairs_(std::move(pairs)) {}

    LinkedGroups run() && {
        constexpr Index first_largest = 512;
        for (Index largest = first_largest; !pairs_.empty(); largest *= 2) {
            link(batches_of(largest));
            if (pairs_.empty()) break;
            regroup();
            measure_pairs();
        }
        return std::move(linked_);
    }

private:
    /// Joins the groups along the pairs, the closest first. Where a pair would make a component too large, both sides
    /// are closed, and its closeness is their floor. Pairs are only sorted into classes, and count as the top of
    /// theirs.
    std::vector<LinkBatch> batches_of(Index largest) {
        constexpr Index classes = 1024;
        std::vector<std::vector<ClosePair>> by_class(classes + 1);
        for (const ClosePair& pair : pairs_)
            by_class[std::min(classes, static_cast<Index>(std::abs(pair.cosine) * classes))].push_back(pair);
        const Index count = std::ssize(firsts_);
        DisjointSets components(count);
        std::vector<Index> members(count, 1);
        floors_.assign(count, cut_);
        for (Index rank = classes; rank >= 0; --rank) {
            for (const ClosePair& pair : by_class[rank]) {
                const Index a = components.find(pair.first);
                const Index b = components.find(pair.second);
                if (a == b) continue;
                if (floors_[a] == cut_ && floors_[b] == cut_ && members[a] + members[b] <= largest) {
                    components.join(a, b);
                    members[std::min(a, b)] = members[a] + members[b];
                    continue;
                }
                for (const Index side : {a, b})
                    floors_[side] = std::max(floors_[side], static_cast<double>(rank + 1) / classes);
            }
        }
        require_memory_for(static_cast<double>(std::ranges::max(members) * directions_.rows),
                           "the directions from which one module is linked",
                           "raise `memory_bytes`, or give `clusters` to find no modules", context_);
        constexpr Index batch_groups = 256;
        std::vector<LinkBatch> batches;
        std::vector<Index> batch_of(count);
        std::vector<std::int32_t> places(count);
        for (Index group = 0, filled = batch_groups; group < count; ++group) {
            const Index root = components.find(group);
            floors_[group] = floors_[root];
            if (members[root] == 1) continue;
            if (root == group && filled >= batch_groups) batches.emplace_back();
            if (root == group) filled = (filled >= batch_groups ? 0 : filled) + members[root];
            batch_of[group] = root == group ? std::ssize(batches) - 1 : batch_of[root];
            places[group] = static_cast<std::int32_t>(batches[batch_of[group]].groups.size());
            batches[batch_of[group]].groups.push_back(group);
        }
        for (const ClosePair& pair : pairs_) {
            if (components.find(pair.first) == components.find(pair.second))
                batches[batch_of[pair.first]].pairs.push_back({places[pair.first], places[pair.second]});
        }
        std::ranges::stable_sort(batches, std::greater(), [](const LinkBatch& batch) { return batch.pairs.size(); });
        return batches;
    }

    /// Leaves the pairs between groups that may merge further.
    void link(const std::vector<LinkBatch>& batches) {
        const auto link_batch = [&](Index task, const Operands& at_hand) {
            const std::vector<Index>& groups = batches[task].groups;
            DirectionLinkage linkage(single_columns(at_hand.rounded, directions_.rows, groups), picked(sizes_, groups),
                                     picked(floors_, groups), batches[task].pairs, signs_apart_);
            return Record().set("leaders", linkage.signed_leaders());
        };
        const std::vector<Record> found = share_tasks_on(
            {.rounded = means_}, context_, "", std::ssize(batches), [&](Index task) { return batches[task].groups; },
            link_batch);
        // By the first member of each group.
        std::vector<Index> leaders = indices(std::ssize(linked_.leaders));
        std::vector<Index> signs(leaders.size(), 1);
        for (std::size_t task = 0; task < batches.size(); ++task) {
            const std::vector<Index> firsts = picked(firsts_, batches[task].groups);
            for (Index place = 0; const Index leader : found[task].get<std::vector<Index>>("leaders")) {
                leaders[firsts[place]] = firsts[std::abs(leader) - 1];
                signs[firsts[place++]] = leader < 0 ? -1 : 1;
            }
        }
        for (std::size_t a = 0; a < leaders.size(); ++a) {
            linked_.signs[a] *= signs[linked_.leaders[a]];
            linked_.leaders[a] = leaders[linked_.leaders[a]];
        }
        std::vector<ClosePair> open;
        std::vector<std::size_t> ends(leaders.size() + 1);
        for (const ClosePair& pair : pairs_) {
            const auto [a, b] = std::minmax(leaders[firsts_[pair.first]], leaders[firsts_[pair.second]]);
            if (a == b || floors_[pair.first] == cut_) continue;
            open.push_back({static_cast<std::int32_t>(a), static_cast<std::int32_t>(b)});
            ++ends[a + 1];
        }
        // In the order of their first groups, and each once.
        std::partial_sum(ends.begin(), ends.end(), ends.begin());
        pairs_.resize(open.size());
        for (const ClosePair& pair : open) pairs_[ends[pair.first]++] = pair;
        std::vector<std::int32_t> last_partners(leaders.size(), -1);
        std::erase_if(pairs_, [&](const ClosePair& pair) {
            return std::exchange(last_partners[pair.second], pair.first) == pair.first;
        });
    }

    /// The groups are now those that are in a pair, which so far names their first members.
    void regroup() {
        std::vector<Index> numbers(linked_.leaders.size(), -1);
        for (const ClosePair& pair : pairs_) numbers[pair.first] = numbers[pair.second] = 0;
        firsts_.clear();
        for (Index a = 0; a < std::ssize(numbers); ++a) {
            if (numbers[a] < 0) continue;
            numbers[a] = std::ssize(firsts_);
            firsts_.push_back(a);
        }
        for (ClosePair& pair : pairs_)
            pair = {static_cast<std::int32_t>(numbers[pair.first]), static_cast<std::int32_t>(numbers[pair.second])};
        const Vector signs = Eigen::VectorX<Index>::Map(linked_.signs.data(), std::ssize(numbers)).cast<double>();
        std::vector<WeightedGroup> groups =
            groups_by_label(picked(numbers, linked_.leaders), std::ssize(firsts_), signs);
        sizes_.clear();
        for (WeightedGroup& group : groups) {
            sizes_.push_back(std::ssize(group.members));
            for (double& weight : group.weights) weight /= static_cast<double>(sizes_.back());
        }
        means_ =
            RoundedShares(summed_columns(directions_.unrounded(), std::move(groups), context_), context_.threads).words;
    }

    /// Drops those under the cut.
    void measure_pairs() {
        const std::vector<Range> blocks = blocks_of(std::ssize(pairs_), 512);
        const auto ends_of = [&](Index task) {
            std::vector<Index> ends;
            for (const Index i : indices_in(blocks[task])) ends.insert(ends.end(), {pairs_[i].first, pairs_[i].second});
            return ends;
        };
        const auto measure = [&](Index task, const Operands& at_hand) {
            const HeldColumns ends(ends_of(task));
            const Eigen::MatrixXf means = single_columns(at_hand.rounded, directions_.rows, ends.list());
            std::vector<ClosePair> close;
            for (ClosePair pair : std::span(pairs_).subspan(blocks[task].begin, blocks[task].size())) {
                pair.cosine = means.col(ends.place_of(pair.first)).dot(means.col(ends.place_of(pair.second)));
                if (closeness(pair.cosine, signs_apart_) >= cut_) close.push_back(pair);
            }
            return Record().set("pairs", bytes_of(close));
        };
        const std::vector<Record> found =
            share_tasks_on({.rounded = means_}, context_, "", std::ssize(blocks), ends_of, measure);
        pairs_.clear();
        for (const Record& record : found) append_bytes(record.get<std::string>("pairs"), pairs_);
    }

    const RoundedShares& directions_;
    double cut_;
    bool signs_apart_;
    Context context_;
    LinkedGroups linked_;
    // One for each group.
    std::vector<Index> firsts_;
    std::vector<Index> sizes_;
    std::vector<double> floors_;
    Shares<std::int32_t> means_;

    std::vector<ClosePair> pairs_;
};

}  // namespace

LinkedGroups link_directions(const RoundedShares& directions, std::vector<ClosePair> pairs, double cut,
                             bool signs_apart, const Context& context) {
    return LinkingRounds(directions, std::move(pairs), cut, signs_apart, context).run();
}

}  // namespace covey
