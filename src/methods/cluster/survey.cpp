#include "methods/cluster/survey.hpp"

#include "methods/factor/null_model.hpp"
#include "methods/factor/probes.hpp"

#include <set>

namespace covey {
namespace {

constexpr Index trial_neighbours = 40;
/// Positive correlations are counted in so many equal classes.
constexpr Index correlation_classes = 256;

/// A probe's correlations that are beyond chance. What it comes to does not depend on their order.
struct Neighbourhood {
    /// Minus the absolute correlation, and the variable.
    std::vector<std::pair<double, Index>> closest;

    void keep_closest() {
        std::ranges::sort(closest);
        closest.resize(std::min(trial_neighbours, std::ssize(closest)));
    }

    void add(double size, Index variable) {
        if (std::ssize(closest) >= trial_neighbours && is_trimmed && -size > closest[trial_neighbours - 1].first)
            return;
        closest.emplace_back(-size, variable);
        if (std::ssize(closest) < 2 * trial_neighbours) return;
        keep_closest();
        is_trimmed = true;
    }

    bool is_trimmed = false;
};

void pool_neighbourhoods(std::vector<Neighbourhood>& found, const Communicator& comm) {
    std::vector<double> own;
    for (Index probe = 0; probe < std::ssize(found); ++probe) {
        found[probe].keep_closest();
        for (const auto& [order, variable] : std::exchange(found[probe], {}).closest)
            own.insert(own.end(), {static_cast<double>(probe), -order, static_cast<double>(variable)});
    }
    for (const std::string& bytes : comm.all_gather(Record().set("entries", std::move(own)).to_bytes())) {
        const Vector entries = Record::from_bytes(bytes).get_vector("entries");
        for (Index i = 0; i < entries.size(); i += 3)
            found[static_cast<Index>(entries[i])].add(entries[i + 1], static_cast<Index>(entries[i + 2]));
    }
    for (Neighbourhood& neighbourhood : found) neighbourhood.keep_closest();
}

/// The correlations that come near the highest.
double close_count(const Eigen::Ref<const Vector>& classes) {
    Index end = classes.size();
    while (end > 0 && classes[end - 1] == 0) --end;
    return classes.tail(classes.size() - end * 7 / 10).sum();
}

}  // namespace

Survey survey(const Sample& standardised, const Context& context) {
    const NullModel null_model(standardised);
    const auto p = static_cast<double>(standardised.variable_count());
    const std::vector<Index> probes = draw_probes(standardised.variable_count(), 512, context.seed);
    const auto probe_count = static_cast<double>(probes.size());
    const double by_chance = null_model.correlation(0.01, p);
    std::vector<Neighbourhood> found(probes.size());
    Matrix classes = Matrix::Zero(correlation_classes, std::ssize(probes));
    visit_correlations(standardised.columns(), probes, context, [&](Index probe, Range others, const auto& values) {
        for (Index i = 0; i < others.size(); ++i) {
            if (std::abs(values[i]) <= by_chance) continue;
            found[probe].add(std::abs(values[i]), others.begin + i);
            if (values[i] > 0) ++classes(static_cast<Index>(values[i] * (correlation_classes - 1)), probe);
        }
    });
    const Communicator comm = passing_ranks(standardised.columns(), context).owners();
    pool_neighbourhoods(found, comm);
    comm.sum_in_place(std::span(classes.data(), classes.size()));

    Survey result;
    const double beyond_doubt = null_model.correlation(1e-3, p * probe_count);
    std::set<Index> chosen;
    double lone_share = 0;
    for (Index i = 0; i < std::ssize(probes); ++i) {
        const auto& closest = found[i].closest;
        result.cluster_size += close_count(classes.col(i)) / probe_count;
        if (closest.empty()) {
            lone_share += 1 / probe_count;
            continue;
        }
        if (-closest.front().first < 2 * by_chance && -closest.back().first < 1.25 * by_chance)
            result.faint_share += 1 / probe_count;
        result.has_correlations = result.has_correlations || -closest.front().first > beyond_doubt;
        if (std::ssize(chosen) >= trial_variables) continue;
        chosen.insert(probes[i]);
        for (const auto& [order, variable] : closest) chosen.insert(variable);
    }
    // To COD, the variables that are correlated with nothing are one cluster.
    result.cluster_size += lone_share * lone_share * p;
    result.neighbourhoods.assign(chosen.begin(), chosen.end());
    return result;
}

}  // namespace covey
