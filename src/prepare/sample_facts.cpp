#include "prepare/sample_facts.hpp"

#include "prepare/coding.hpp"
#include "prepare/sample_patterns.hpp"

namespace covey {
namespace {

std::vector<Index> evenly_among(const std::vector<Index>& columns, Index most) {
    const Index count = std::min(std::ssize(columns), most);
    std::vector<Index> some;
    for (Index place = 0; place < count; ++place) some.push_back(columns[place * std::ssize(columns) / count]);
    return some;
}

bool are_whole(const Eigen::Ref<const Vector>& cells) { return !(cells.array() > cells.array().floor()).any(); }

/// A cell that has no log will be refused later.
Vector as_analysed(const Eigen::Ref<const Vector>& cells, const PreparationOptions& options) {
    return options.log1p ? Vector((cells.array() > -1).select(cells.array().log1p(), 0)) : Vector(cells);
}

/// The facts that are sums over a sample's cells.
class RowTallies {
public:
    explicit RowTallies(Index rows)
        : deviations_(rows), least_(Vector::Constant(rows, HUGE_VAL)), at_least_(Vector::Zero(rows)) {}

    void add(const Eigen::Ref<const Vector>& cells) {
        const Spread spread = spread_of(cells);
        if (spread.observed == 0) return;
        // About each variable's mean, so that it matters little which cells a sample misses.
        const double mean = spread.mean();
        means_.add(mean);
        for (Index row = 0; const double cell : cells) {
            deviations_[row].add(cell - mean);
            if (cell <= least_[row]) {
                at_least_[row] = cell == least_[row] ? at_least_[row] + 1 : 0;
                least_[row] = cell;
            }
            ++row;
        }
    }

    [[nodiscard]] std::vector<SampleFact> facts() const {
        const auto columns = static_cast<double>(std::max<Index>(1, means_.observed));
        const auto each = [&](const auto& number) {
            Vector numbers(least_.size());
            std::ranges::transform(deviations_, numbers.begin(), number);
            return numbers;
        };
        return {{std::string(mean_fact), each([&](const Spread& row) { return row.mean() + means_.mean(); })},
                {std::string(spread_fact), each([](const Spread& row) { return std::sqrt(row.variance()); })},
                {std::string(missing_fact),
                 each([&](const Spread& row) { return 1 - static_cast<double>(row.observed) / columns; })},
                {std::string(zeros_fact), at_least_ / columns}};
    }

private:
    Spread means_;
    std::vector<Spread> deviations_;
    Vector least_;
    Vector at_least_;
};

ValueKind kind_of(const Matrix& probes, const PreparationOptions& options) {
    constexpr double longest_scale = 10;
    constexpr double wide_ratio = 15;
    if (options.returns || options.differences || options.log_ratio || options.counts) return ValueKind::other;
    Index ratings = 0;
    Spread means;
    double variances = 0;
    for (const auto cells : probes.colwise()) {
        const Spread spread = spread_of(cells);
        means.add(spread.mean());
        variances += spread.variance() / static_cast<double>(probes.cols());
        const double range = cells.maxCoeff<Eigen::PropagateNumbers>() - cells.minCoeff<Eigen::PropagateNumbers>();
        ratings += range <= longest_scale && are_whole(cells) ? 1 : 0;
    }
    if (10 * ratings >= 9 * probes.cols()) return ValueKind::ratings;
    const Index negative = (probes.array() < 0).count();
    const auto positive = static_cast<double>((probes.array() > 0).count());
    if (negative == 0 && probes.maxCoeff<Eigen::PropagateNumbers>() * positive >
                             wide_ratio * (probes.array() > 0).select(probes, 0).sum())
        return ValueKind::amounts;
    return 5 * negative < probes.size() || 2 * means.variance() > variances ? ValueKind::levels : ValueKind::other;
}

/// Those of the first and last variables that hold a few whole numbers among measurements, as the number of a batch
/// does.
std::vector<SampleFact> codes_among(const Columns& values, const Variables& variables, const std::vector<Index>& outer,
                                    const Matrix& probes) {
    constexpr Index fewest_variables = 20;

    if (probes.cols() < fewest_variables || 4 * std::count_if(probes.colwise().begin(), probes.colwise().end(),
                                                              [](const auto& cells) { return are_whole(cells); }) >
                                                probes.cols())
        return {};
    std::vector<SampleFact> codes;
    values.for_each(outer, [&](Index i, const Eigen::Ref<const Vector>& cells) {
        if (may_name_groups(cells)) codes.push_back({variables.name_of(outer[i]), cells});
    });
    return codes;
}

Vector flat_rows(const Matrix& ratings) {
    constexpr Index fewest_answers = 10;
    Vector flat(ratings.rows());
    for (Index row = 0; row < flat.size(); ++row) {
        const Vector answers = ratings.row(row);
        const Spread spread = spread_of(answers);
        const Index same = (answers.array() == std::round(spread.mean())).count();
        flat[row] = spread.observed >= fewest_answers && 10 * same >= 9 * spread.observed ? 1 : 0;
    }
    return flat;
}

/// Missing cells become 0, and wild ones are drawn in.
void standardise_probes(Matrix& probes) {
    constexpr double furthest = 4;
    for (auto cells : probes.colwise()) {
        const Spread spread = spread_of(cells);
        const double scale = spread.variance() > 0 ? 1 / std::sqrt(spread.variance()) : 0;
        cells = cells.array().isNaN().select(0, ((cells.array() - spread.mean()) * scale).min(furthest).max(-furthest));
        cells.array() -= cells.mean();
    }
}

/// Replaces the amounts by the roots of their ratios to their variable's mean, which a few abundant ones cannot steer.
Vector log_depths_of(Matrix& amounts) {
    for (auto cells : amounts.colwise()) {
        const double mean = spread_of(cells).mean();
        if (mean > 0) cells = (cells / mean).cwiseSqrt();
    }
    return 2 * amounts.array().isNaN().select(1, amounts).rowwise().mean().array().max(1e-3).log();
}

bool follow_one_level(const Matrix& standardised) {
    // Fewer variables may well be the items of one scale.
    constexpr Index fewest_variables = 30;
    constexpr double clear_correlation = 0.3;
    const Vector level = standardised.rowwise().mean().normalized();
    const Eigen::ArrayXd correlations = standardised.transpose() * level / std::sqrt(standardised.rows());
    return correlations.size() >= fewest_variables && 10 * (correlations < 0).count() < correlations.size() &&
           2 * (correlations > clear_correlation).count() > correlations.size();
}

Vector first_rows_of(const std::vector<std::vector<Index>>& groups, Index rows) {
    Vector firsts(rows);
    for (const std::vector<Index>& group : groups) firsts(group).setConstant(static_cast<double>(group.front()));
    return firsts;
}

}  // namespace

const Vector* SampleFacts::find(std::string_view name) const {
    const auto fact = std::ranges::find(facts, name, &SampleFact::name);
    return fact == facts.end() ? nullptr : &fact->values;
}

void SampleFacts::keep(const std::vector<Index>& rows) {
    for (SampleFact& fact : facts) fact.values = Vector(fact.values(rows));
}

void SampleFacts::broadcast(const Communicator& comm) {
    facts.resize(comm.max(std::ssize(facts)));
    for (SampleFact& fact : facts) {
        Record record;
        record.set("name", fact.name).set_vector("values", fact.values).set("groups", fact.names_groups);
        comm.broadcast(record);
        fact = {record.get<std::string>("name"), record.get_vector("values"), record.get<bool>("groups")};
    }
}

void SampleFacts::append(const SampleFacts& later) {
    std::erase_if(facts, [&](const SampleFact& fact) { return later.find(fact.name) == nullptr; });
    for (SampleFact& fact : facts) {
        Vector more = *later.find(fact.name);
        if (fact.names_groups) more.array() += fact.values.maxCoeff() + 1;
        // Each data set is centred by itself.
        if (fact.name == mean_fact || fact.name == depth_fact) more.array() += fact.values.mean() - more.mean();
        fact.values.conservativeResize(fact.values.size() + more.size());
        fact.values.tail(more.size()) = more;
    }
    if (kind != later.kind) kind = ValueKind::other;
    share_a_level = share_a_level || later.share_a_level;
    are_sorted = are_sorted || later.are_sorted;
    need_transform = need_transform || later.need_transform;
    padded_variables.insert(padded_variables.end(), later.padded_variables.begin(), later.padded_variables.end());
}

SampleFacts measure_samples(const Columns& values, const Variables& variables, const PreparationOptions& options,
                            const Communicator& comm) {
    const Index rows = values.rows();
    const std::vector<Index> in_use = comm.is_coordinator() ? variables.columns_in_use() : std::vector<Index>();
    const bool needs_all =
        std::ranges::find_first_of(options.regress_out, removable_facts) != options.regress_out.end() ||
        std::ranges::count(options.exclude_samples, padded_fact) > 0;
    const std::vector<Index> measured = needs_all ? in_use : evenly_among(in_use, most_measured_variables);
    SampleFacts found;
    RowTallies tallies(rows);
    Vector padded = Vector::Zero(rows);
    values.for_each_fetched(measured, [&](Index i, const Eigen::Ref<const Vector>& cells) {
        tallies.add(as_analysed(cells, options));
        const Range run = find_padding(cells);
        padded.segment(run.begin, run.size()).setOnes();
        if (run.size() > 0) found.padded_variables.push_back(variables.name_of(measured[i]));
    });
    // The rest needs whole rows at hand, and so fewer variables if the samples are many.
    constexpr Index most_cells = 2'000'000;
    const std::vector<Index> probed =
        evenly_among(in_use, std::clamp<Index>(most_cells / rows, 12, most_measured_variables));
    const Index ends = std::min<Index>(5, std::ssize(in_use));
    std::vector<Index> outer(in_use.begin(), in_use.begin() + ends);
    outer.insert(outer.end(), in_use.end() - ends, in_use.end());
    Matrix probes = values.fetched(probed).gather(probed);
    const Columns outer_values = values.fetched(outer);
    if (in_use.empty()) return {};

    found.facts = tallies.facts();
    const auto add = [&](std::string_view name, Vector numbers, bool names_groups) {
        found.facts.push_back({std::string(name), std::move(numbers), names_groups});
    };
    add(padded_fact, std::move(padded), false);
    for (auto cells : probes.colwise()) cells = as_analysed(cells, options);
    found.kind = kind_of(probes, options);
    if (!options.counts)
        std::ranges::move(codes_among(outer_values, variables, outer, probes), std::back_inserter(found.facts));
    if (found.kind == ValueKind::ratings) add(flat_fact, flat_rows(probes), false);
    if (found.kind == ValueKind::amounts) add(depth_fact, log_depths_of(probes), false);

    standardise_probes(probes);
    found.share_a_level = follow_one_level(probes);
    const std::vector<Range> stretches = find_stretches(probes);
    found.are_sorted = stretches.size() > 1 && stretches_explain_order(probes, stretches);
    Vector firsts(rows);
    for (const Range stretch : stretches)
        firsts.segment(stretch.begin, stretch.size()).setConstant(static_cast<double>(stretch.begin));
    add(stretch_fact, std::move(firsts), true);
    add(copies_fact, first_rows_of(find_copies(probes).members(), rows), true);
    return found;
}

}  // namespace covey
