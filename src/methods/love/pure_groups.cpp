#include "methods/love/pure_groups.hpp"

#include <map>

namespace covey {
namespace {

PureGroup gather_group(Index founder, std::vector<Neighbour> members) {
    PureGroup group{.members = {}, .loadings = Vector(std::ssize(members) + 1), .misfit = 0};
    for (const Neighbour& member : members) group.misfit += member.misfit / static_cast<double>(members.size());
    members.push_back({.variable = founder});
    std::ranges::sort(members, {}, &Neighbour::variable);
    for (const Neighbour& member : members) {
        group.loadings[std::ssize(group.members)] = member.ratio;
        group.members.push_back(member.variable);
    }
    group.loadings /= std::copysign(group.loadings.cwiseAbs().mean(), group.loadings[0]);
    return group;
}

double row_maximum(const SimilarityLists& lists, Index variable) { return lists[variable].front().similarity; }

/// The groups of one tolerance, as far as the variables have been visited.
class GroupSearch {
public:
    GroupSearch(const SimilarityLists& lists, double tolerance)
        : lists_(lists), tolerance_(tolerance), taken_(lists.size()) {}

    [[nodiscard]] bool is_near(Index variable, const Neighbour& other) const {
        return row_maximum(lists_, variable) - other.similarity <= 2 * tolerance_;
    }

    /// Whether `other` shows that the variable can start no group.
    [[nodiscard]] bool objects(Index variable, const Neighbour& other) const {
        return is_near(variable, other) &&
               (taken_[other.variable] || row_maximum(lists_, other.variable) - other.similarity > 2 * tolerance_);
    }

    /// Whether the variable may be pure, and have candidates beyond its list.
    [[nodiscard]] bool outgrows_list(Index variable) const {
        const std::vector<Neighbour>& list = lists_[variable];
        return std::ssize(list) == listed_neighbours && is_near(variable, list.back()) && is_pure(variable, list);
    }

    /// Starts a group if the variable is pure. `others` must include all its candidates.
    void visit(Index variable, const std::vector<Neighbour>& others) {
        if (!is_pure(variable, others)) return;
        std::vector<Neighbour> candidates = others;
        std::erase_if(candidates, [&](const Neighbour& other) { return !is_near(variable, other); });
        groups_.push_back(gather_group(variable, std::move(candidates)));
        for (const Index member : groups_.back().members) taken_[member] = true;
    }

    [[nodiscard]] std::vector<PureGroup> release() && { return std::move(groups_); }

private:
    [[nodiscard]] bool is_pure(Index variable, const std::vector<Neighbour>& others) const {
        return !taken_[variable] &&
               std::ranges::none_of(others, [&](const Neighbour& other) { return objects(variable, other); });
    }

    const SimilarityLists& lists_;
    double tolerance_;
    std::vector<bool> taken_;
    std::vector<PureGroup> groups_;
};

/// Whole rows of correlations. A pass over the data costs little more for many rows than for one, so each pass also
/// does those that the next variables are likely to need.
class WholeRows {
public:
    WholeRows(const Standardised& data, const SimilarityLists& lists, std::span<const Index> order,
              const std::vector<GroupSearch>& searches, const Context& context)
        : data_(data), lists_(lists), order_(order), searches_(searches), context_(context) {}

    /// Most objections come from the variables of largest row maxima, so their few rows spare most others.
    bool leader_objects(const GroupSearch& search, Index variable) {
        constexpr std::size_t most_leaders = 64;
        const auto leaders = order_.first(std::min(most_leaders, order_.size()));
        if (leaders_rows_.size() == 0) leaders_rows_ = rows_of(leaders);
        for (Index i = 0; i < std::ssize(leaders); ++i) {
            if (leaders[i] != variable &&
                search.objects(variable, neighbour(variable, leaders[i], leaders_rows_(i, variable))))
                return true;
        }
        return false;
    }

    /// All that are near the variable whose turn it is.
    std::vector<Neighbour> near(const GroupSearch& search, Index turn) {
        const Index variable = order_[turn];
        if (!held_.contains(variable)) {
            const std::vector<Index> chosen = likely_founders(order_.subspan(turn));
            const Matrix rows = rows_of(chosen);
            for (Index i = 0; i < rows.rows(); ++i) held_.emplace(chosen[i], rows.row(i));
        }
        const Vector& row = held_.at(variable);
        std::vector<Neighbour> found;
        for (Index other = 0; other < row.size(); ++other) {
            const Neighbour entry = neighbour(variable, other, row[other]);
            if (search.is_near(variable, entry) && other != variable) found.push_back(entry);
        }
        return found;
    }

    void forget(Index variable) { held_.erase(variable); }

private:
    [[nodiscard]] Neighbour neighbour(Index variable, Index other, double correlation) const {
        return neighbour_by_product(data_, PureRule::equal, variable, other, correlation);
    }

    [[nodiscard]] Matrix rows_of(std::span<const Index> variables) const {
        return dot_products(data_.columns.gather_on_all({variables.begin(), variables.end()}), data_.columns, context_);
    }

    std::vector<Index> likely_founders(std::span<const Index> coming) {
        constexpr Index most_in_a_pass = 16;
        constexpr Index most_held = 48;
        const Index room = std::clamp<Index>(most_held - std::ssize(held_), 1, most_in_a_pass);
        std::vector<Index> chosen;
        // The neighbours of a founder will be taken before their turn.
        std::vector<bool> follows(lists_.size());
        for (const Index variable : coming) {
            const auto needs_row = [&](const GroupSearch& search) {
                return search.outgrows_list(variable) && !leader_objects(search, variable);
            };
            if (follows[variable] || std::ranges::none_of(searches_, needs_row)) continue;
            for (const Neighbour& other : lists_[variable]) follows[other.variable] = true;
            if (!held_.contains(variable)) chosen.push_back(variable);
            if (std::ssize(chosen) == room) break;
        }
        return chosen;
    }

    const Standardised& data_;
    const SimilarityLists& lists_;
    std::span<const Index> order_;
    const std::vector<GroupSearch>& searches_;
    const Context& context_;
    Matrix leaders_rows_;
    std::map<Index, Vector> held_;
};

}  // namespace

std::vector<std::vector<PureGroup>> find_pure_groups(const Standardised& data, const SimilarityLists& lists,
                                                     PureRule rule, const std::vector<double>& tolerances,
                                                     const Context& context) {
    std::vector<Index> order = indices(data.variable_count());
    std::ranges::stable_sort(order, std::greater(), [&](Index variable) { return row_maximum(lists, variable); });
    std::vector<GroupSearch> searches;
    for (const double tolerance : tolerances) searches.emplace_back(lists, tolerance);
    WholeRows rows(data, lists, order, searches, context);
    // The tolerances advance together, so that one row serves them all. The widest comes first, and picks from the row.
    std::vector<Index> widest_first = indices(std::ssize(tolerances));
    std::ranges::sort(widest_first, std::greater(), [&](Index i) { return tolerances[i]; });
    for (Index turn = 0; turn < std::ssize(order); ++turn) {
        const Index variable = order[turn];
        std::vector<Neighbour> near;
        for (const Index i : widest_first) {
            GroupSearch& search = searches[i];
            if (rule != PureRule::equal || !search.outgrows_list(variable)) {
                search.visit(variable, lists[variable]);
            } else if (!rows.leader_objects(search, variable)) {
                if (near.empty()) near = rows.near(search, turn);
                search.visit(variable, near);
            }
        }
        rows.forget(variable);
    }
    std::vector<std::vector<PureGroup>> groups;
    for (GroupSearch& search : searches) groups.push_back(std::move(search).release());
    return groups;
}

}  // namespace covey
