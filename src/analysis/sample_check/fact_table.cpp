#include "analysis/sample_check/fact_table.hpp"

#include "core/random.hpp"
#include "methods/sample_check/explanation.hpp"
#include "prepare/coding.hpp"
#include "prepare/sample_facts.hpp"

#include <set>

namespace covey {
namespace {

/// The facts that vary among some rows.
struct Effects {
    Effects(const Input& input, const std::vector<Index>& rows) {
        for (const auto& [name, value] : input.annotations.entries()) {
            const auto& all = std::get<std::vector<std::string>>(value);
            if (input.sample_facts->find(name) != nullptr) continue;
            std::vector<std::string> texts;
            for (const Index row : rows) texts.push_back(row < std::ssize(all) ? all[row] : "");
            const Index levels = std::ssize(levels_of(texts));
            if (levels == 0) add_numbers(name, encode_levels(texts, {}, std::ssize(rows)));
            if (levels > 0 && 2 * levels <= std::ssize(rows))
                add({.name = name, .groups = levels}, SampleEffect(std::move(texts)));
        }
        for (const SampleFact& fact : input.sample_facts->facts) {
            Vector values = fact.values(rows);
            if (fact.names_groups) {
                const SampleEffect groups(texts_of_numbers(values));
                if (groups.freedom() + 1 < values.size())
                    add({.name = fact.name, .groups = groups.freedom() + 1}, groups);
            } else if (fact.name == flat_fact) {
                // What matters is the answer that they give.
                const Vector& means = *input.sample_facts->find(mean_fact);
                add({.name = fact.name}, SampleEffect(Vector(values.array() * (means(rows).array() - means.mean()))));
            } else {
                add_numbers(fact.name, std::move(values));
            }
        }
    }

    void add_numbers(const std::string& name, Vector numbers) {
        if (!may_name_groups(numbers)) return add({.name = name}, SampleEffect(std::move(numbers)));
        const SampleEffect groups(texts_of_numbers(numbers));
        add({.name = name, .groups = groups.freedom() + 1, .is_numbered = groups.freedom() > 1}, groups);
    }

    void add(FactColumn column, SampleEffect effect) {
        if (effect.freedom() == 0) return;
        columns.push_back(std::move(column));
        effects.push_back(std::move(effect));
    }

    std::vector<FactColumn> columns;
    std::vector<SampleEffect> effects;
};

/// All rows, or some at random: even steps could fall in with a cycle of batches.
std::vector<Index> examined_rows(Index count) {
    constexpr Index most = 4000;
    if (count <= most) return indices(count);
    std::vector<Index> rows = Random(0, "sample check").permutation(count);
    rows.resize(most);
    std::ranges::sort(rows);
    return rows;
}

/// Up to `most`, evenly spaced.
SignedCluster some_members(const SignedCluster& cluster, Index most) {
    const Index count = std::min(most, cluster.size());
    SignedCluster some;
    for (Index i = 0; i < count; ++i)
        some.add(cluster.members[i * cluster.size() / count], cluster.signs[i * cluster.size() / count]);
    return some;
}

/// Passes the members of each set that has any, with variance 1 and running one way. Collective.
void visit_members(const Columns& columns, const std::vector<SignedCluster>& sets,
                   const std::function<void(Index, const Matrix&)>& visit) {
    std::vector<Index> wanted;
    std::vector<std::pair<Index, Index>> places;
    for (Index k = 0; k < std::ssize(sets); ++k) {
        std::ranges::copy(sets[k].members, std::back_inserter(wanted));
        for (Index i = 0; i < sets[k].size(); ++i) places.emplace_back(k, i);
    }
    Matrix members;
    columns.for_each_fetched(wanted, [&](Index position, Vector cells) {
        const auto [k, i] = places[position];
        members.resize(cells.size(), sets[k].size());
        cells.array() -= cells.mean();
        members.col(i) = sets[k].signs[i] * std::sqrt(cells.size()) * cells.normalized();
        if (i + 1 == members.cols()) visit(k, members);
    });
}

}  // namespace

const FactColumn* FactTable::find(std::string_view name) const {
    const auto column = std::ranges::find(columns, name, &FactColumn::name);
    return column == columns.end() ? nullptr : &*column;
}

Record FactTable::rows() const {
    std::vector<Index> clusters;
    std::vector<std::string> names;
    std::vector<double> explained;
    std::vector<double> tied;
    for (Index k = 0; !columns.empty() && k < columns.front().explained.size(); ++k) {
        for (const FactColumn& column : columns) {
            clusters.push_back(k + 1);
            names.push_back(column.name);
            explained.push_back(column.explained[k]);
            tied.push_back(column.tied[k]);
        }
    }
    Record table;
    table.set("cluster", clusters).set("fact", names).set("explained", explained).set("members_tied", tied);
    return table;
}

FactTable tabulate_facts(const Input& input, const Columns& standardised, const std::vector<SignedCluster>& clusters,
                         const Matrix& scores, const Communicator& comm) {
    constexpr double test_level = 0.001;
    /// A fact that explains less of a score ties hardly any member.
    constexpr double least_explained = 0.05;
    constexpr Index most_table_cells = 20'000'000;
    constexpr Index most_rating_clusters = 200;
    const Index count = std::ssize(clusters);
    const std::vector<Index> rows = examined_rows(scores.rows());
    const Columns examined = standardised.with_rows(rows);
    if (!comm.is_coordinator()) {
        visit_members(examined, {}, {});
        return {};
    }
    const Index most_members = std::clamp<Index>(most_table_cells / (scores.rows() * count), 4, 60);
    Effects known(input, rows);
    for (FactColumn& column : known.columns) column.explained = column.tied = Vector::Zero(count);
    const auto level = std::ranges::find(known.columns, mean_fact, &FactColumn::name) - known.columns.begin();
    const bool seeks_mirrors = input.sample_facts->kind == ValueKind::ratings && level < std::ssize(known.columns) &&
                               count <= most_rating_clusters;
    const std::set<std::string> padded(input.sample_facts->padded_variables.begin(),
                                       input.sample_facts->padded_variables.end());
    const auto is_padded = [&](Index member) { return padded.contains(input.variable_names[input.kept[member]]); };

    std::vector<ClusterCore> cores;
    std::vector<SignedCluster> examined_members(count);
    Vector sizes(count);
    for (Index k = 0; k < count; ++k) {
        sizes[k] = static_cast<double>(clusters[k].size());
        Vector score = scores(rows, k);
        score.array() -= score.mean();
        bool needs_members = seeks_mirrors;
        for (Index fact = 0; FactColumn & column : known.columns) {
            const SampleEffect& effect = known.effects[fact++];
            if (column.name == padded_fact) {
                // Padding takes variance away, and shifts nothing.
                const Eigen::ArrayXd squares = score.array().square();
                column.explained[k] = explained_share(squares - squares.mean(), effect, test_level);
                column.tied[k] = static_cast<double>(std::ranges::count_if(clusters[k].members, is_padded)) /
                                 std::max(1.0, sizes[k]);
                continue;
            }
            column.explained[k] = explained_share(score, effect, test_level / static_cast<double>(count));
            needs_members = needs_members || column.explained[k] >= least_explained;
        }
        if (needs_members) examined_members[k] = some_members(clusters[k], most_members);
        if (seeks_mirrors) cores.push_back({score});
    }
    visit_members(examined, examined_members, [&](Index k, const Matrix& members) {
        for (Index fact = 0; FactColumn & column : known.columns) {
            const SampleEffect& effect = known.effects[fact++];
            if (column.name != padded_fact && column.explained[k] >= least_explained)
                column.tied[k] = tied_share(members, effect);
        }
        if (seeks_mirrors && members.cols() > 1) cores[k] = core_of(members, known.effects[level]);
    });
    for (FactColumn& column : known.columns) {
        column.mean_explained = column.explained.dot(sizes) / sizes.sum();
        column.mean_tied = column.tied.dot(sizes) / sizes.sum();
    }
    FactTable table{std::move(known.columns)};
    if (seeks_mirrors) table.mirrored = mirrored_clusters(cores, known.effects[level], standardised.cols());
    return table;
}

}  // namespace covey
