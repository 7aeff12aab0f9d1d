#include "methods/modules/modules.hpp"

#include "methods/factor/null_model.hpp"
#include "methods/modules/linking.hpp"
#include "parallel/columns/products.hpp"

#include "core/plain_bytes.hpp"
#include "parallel/columns/sweep.hpp"

namespace covey {
namespace {

/// The pairs only propose merges, so a few for each variable hold together a module of any size.
constexpr Index listed_partners = 16;

/// The linked groups that are large enough.
Modules linked_modules(const Whitened& whitened, bool signs_apart, const std::string& stage, const Context& context) {
    const Index p = whitened.directions.words.cols();
    const double cut = chance_cosine(whitened.dimensions, 2 / (static_cast<double>(p) - whitened.unrelated));
    const PairSearch search{.partners = listed_partners, .least = cut, .signs_apart = signs_apart, .later_only = true};
    auto [labels, signs] = link_directions(
        whitened.directions, close_pairs(whitened.directions, search, stage, context), cut, signs_apart, context);
    std::vector<Index> sizes(p);
    for (const Index leader : labels) ++sizes[leader];
    for (Index& label : labels) label = sizes[label] < rules::smallest_module ? Partition::unassigned : label;
    return {Partition(std::move(labels)), std::move(signs), {}};
}

/// Each variable's cosine with its own module, and with every other that it follows beyond chance if it has none or
/// `all` are wanted. The modules' axes are rounded as the directions are.
std::vector<ModuleMember> memberships_of(const Whitened& whitened, const Modules& linked, bool signs_apart,
                                         Memberships wanted, const std::string& stage, const Context& context) {
    const RoundedShares& directions = whitened.directions;
    const Index p = directions.words.cols();
    const Partition& partition = linked.partition;
    const Vector signs = Eigen::VectorX<Index>::Map(linked.signs.data(), p).cast<double>();
    const Columns sums =
        stored(summed_columns(directions.unrounded(),
                              groups_by_label(partition.labels(), partition.cluster_count(), signs), context),
               context);
    const std::vector<Index> modules = indices(sums.cols());
    const RoundedShares own_axes(unit_columns(sums, false, context.threads), context.threads);
    const Shares<std::int32_t> axes = own_axes.words.broadcast(modules, context.threads);
    const Vector lengths = squared_lengths_of(sums, context.threads).cwiseSqrt();
    const double by_chance =
        chance_cosine(whitened.dimensions, rules::membership_level / static_cast<double>(sums.cols()));
    const std::vector<Range> blocks = blocks_of(p, 256);
    const auto examine = [&](Index task, const Operands& at_hand) {
        std::vector<Index> searching = indices_in(blocks[task]);
        std::erase_if(searching,
                      [&](Index a) { return wanted == Memberships::own && partition[a] != Partition::unassigned; });
        const Eigen::MatrixXf cosines =
            rounded_products(at_hand.rounded.gather(searching), axes.view({0, sums.cols()})).transpose();
        std::vector<ModuleMember> found;
        Matrix pair(directions.rows, 2);
        for (Index a = blocks[task].begin, place = 0; a < blocks[task].end; ++a) {
            const Index own = partition[a];
            if (own != Partition::unassigned) {
                unround_columns(at_hand.rounded.view({a, a + 1}), pair.leftCols(1));
                unround_columns(axes.view({own, own + 1}), pair.rightCols(1));
                found.push_back(
                    {a, own, (lengths[own] * pair.col(1) - signs[a] * pair.col(0)).normalized().dot(pair.col(0))});
            }
            if (place == std::ssize(searching) || searching[place] != a) continue;
            const auto column = cosines.col(place++);
            if (column.cwiseAbs().maxCoeff() <= by_chance) continue;
            for (Index k = 0; k < column.size(); ++k) {
                if (k != own && closeness(column[k], signs_apart) > by_chance) found.push_back({a, k, column[k]});
            }
        }
        return Record().set("memberships", bytes_of(found));
    };
    std::vector<ModuleMember> memberships;
    for (const Record& record : share_tasks_on(
             {.rounded = directions.words}, context, stage, std::ssize(blocks),
             [&](Index task) { return indices_in(blocks[task]); }, examine))
        append_bytes(record.get<std::string>("memberships"), memberships);
    return memberships;
}

/// The median absolute cosine of each module's own members.
std::vector<double> typical_cosines(const Partition& partition, const std::vector<ModuleMember>& memberships) {
    std::vector<std::vector<double>> cosines(partition.cluster_count());
    for (const auto& [a, module, cosine] : memberships) {
        if (partition[a] == module) cosines[module].push_back(std::abs(cosine));
    }
    std::vector<double> medians;
    for (std::vector<double>& own : cosines) {
        std::ranges::sort(own);
        medians.push_back(own[own.size() / 2]);
    }
    return medians;
}

}  // namespace

Modules find_modules(const Whitened& whitened, bool signs_apart, Memberships wanted, const std::string& stage,
                     const Context& context) {
    Modules linked = linked_modules(whitened, signs_apart, stage, context);
    if (linked.partition.cluster_count() == 0) return linked;
    std::vector<ModuleMember> memberships =
        memberships_of(whitened, linked, signs_apart, wanted, stage + ", members", context);
    // With many samples, a faint tie to a module is beyond chance, and such variables would swamp it.
    const std::vector<double> typical = typical_cosines(linked.partition, memberships);
    std::erase_if(memberships, [&](const ModuleMember& m) {
        return linked.partition[m.variable] == Partition::unassigned &&
               std::abs(m.cosine) < rules::joining_share * typical[m.module];
    });
    std::vector<Index> labels = linked.partition.labels();
    std::vector<double> closest(labels.size());
    for (const auto& [a, module, cosine] : memberships) {
        if (linked.partition[a] != Partition::unassigned || std::abs(cosine) <= closest[a]) continue;
        closest[a] = std::abs(cosine);
        labels[a] = module;
        linked.signs[a] = cosine < 0 ? -1 : 1;
    }
    if (wanted == Memberships::own) return {Partition(std::move(labels)), std::move(linked.signs), {}};
    // The newcomers change which module has the first member.
    Modules modules{Partition(labels), std::move(linked.signs), std::move(memberships)};
    const auto members = linked.partition.members();
    for (ModuleMember& membership : modules.memberships)
        membership.module = modules.partition[members[membership.module].front()];
    std::ranges::sort(modules.memberships, {}, [](const ModuleMember& m) { return std::pair(m.variable, m.module); });
    return modules;
}

}  // namespace covey
