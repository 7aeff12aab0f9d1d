#include "analysis/sample_check/new_sample_check.hpp"

#include "analysis/apply/score_model.hpp"
#include "analysis/input/sample_units.hpp"
#include "core/picked.hpp"
#include "core/text.hpp"
#include "prepare/variables.hpp"
#include "result/entries.hpp"

#include <fmt/format.h>

#include <set>
#include <unordered_map>

namespace covey {
namespace {

/// The new rows whose scores are those of an old row to the last digits, if the old rows' scores tell them apart.
std::vector<Index> rows_with_old_scores(const Matrix& old_scores, const Matrix& scores) {
    constexpr double rounding = 1e-7;
    const Vector weights = Vector::LinSpaced(scores.cols(), 1, 2).cwiseSqrt();
    Vector keys = old_scores * weights;
    if (!keys.allFinite()) return {};
    std::ranges::sort(keys);
    const Index repeats = ((keys.tail(keys.size() - 1) - keys.head(keys.size() - 1)).array() < 1e-12).count();
    if (20 * repeats > keys.size()) return {};
    std::vector<Index> rows = indices(scores.rows());
    const double tolerance = std::min(rounding, 1e-3 / static_cast<double>(keys.size()));
    std::erase_if(rows, [&](Index row) {
        const double key = scores.row(row).dot(weights);
        const auto nearest = std::ranges::lower_bound(keys, key - tolerance);
        return nearest == keys.end() || !(*nearest < key + tolerance);
    });
    return rows;
}

/// The new rows that have an old row's name, if together they have about its scores too.
std::vector<Index> rows_with_old_names(const std::vector<std::string>& old_names, const Matrix& old_scores,
                                       const std::vector<std::string>& names, const Matrix& scores) {
    // Well above what a second measurement of the same people gives.
    constexpr double least_correlation = 0.97;
    std::unordered_map<std::string_view, Index> places;
    for (Index row = 0; const std::string& name : old_names) places.emplace(name, row++);
    std::vector<Index> rows = indices(scores.rows());
    std::erase_if(rows, [&](Index row) { return !places.contains(names[row]); });
    if (rows.size() < 5) return {};
    std::vector<Index> old_rows;
    for (const Index row : rows) old_rows.push_back(places.at(names[row]));
    Index alike = 0;
    for (Index k = 0; k < scores.cols(); ++k) {
        const auto unit = [](const Vector& score) { return Vector(score.array() - score.mean()).normalized(); };
        alike += unit(scores(rows, k)).dot(unit(old_scores(old_rows, k))) > least_correlation ? 1 : 0;
    }
    return 2 * alike > scores.cols() ? rows : std::vector<Index>();
}

}  // namespace

void warn_of_other_scale(const StoredClusters& stored, const NewSamples& samples, const Columns& values,
                         const Context& context) {
    const std::vector<Index> members = all_members(stored.clusters());
    const std::vector<Index> places = places_among(samples.present, std::ssize(stored.variable_names()));
    const std::vector<double> means = numbers_entry(stored.entries(), "model/means");
    const std::vector<double> scales = numbers_entry(stored.entries(), "model/scales");
    const auto& quantiles = entry_or_empty<Matrix>(stored.entries(), "model/quantiles");
    const Matrix moments = per_column(values, 2, context, [&](Range piece, MatrixRef out) {
        values.for_each(indices_in(piece), [&](Index i, const Eigen::Ref<const Vector>& cells) {
            const Spread spread = spread_of(cells);
            out.col(i) << spread.mean(), spread.variance();
        });
    });
    // In old standard deviations. A few samples may well all be extreme, or all alike.
    const bool are_many = values.rows() >= 10;
    const double far = are_many ? 2.5 : 5;
    const double narrow = are_many ? 0.15 : 0;
    Index compared = 0;
    Index present = 0;
    std::vector<std::string> strange;
    for (Index i = 0; i < std::ssize(members); ++i) {
        if (places[members[i]] < 0) continue;
        const double old_variance =
            quantiles.size() > 0 ? spread_of(quantiles.col(i)).variance() : scales[i] * scales[i];
        const double shift = moments(0, present) - means[i];
        const double variance = moments(1, present++);
        if (old_variance == 0) continue;
        ++compared;

        if (shift * shift + variance > far * far * old_variance ||
            (variance > 0 && variance < narrow * narrow * old_variance))
            strange.push_back(stored.variable_names()[members[i]]);
    }
    if (2 * std::ssize(strange) <= compared) return;
    context.warn(
        fmt::format("The new data seem to be on another scale: {} of the clusters' {} lie far from their old range or "
                    "hardly vary, as {}. "
                    "Transform them as the clustered data were, or give --by-itself.",
                    strange.size(), counted(compared, "variable"), first_few(strange, 3)));
}

void warn_of_old_samples(const StoredClusters& stored, const Record& scores, const Context& context) {
    const auto& old_scores = entry_or_empty<Matrix>(stored.entries(), "tables/scores/cluster");
    const std::vector<std::string>& old_names = texts_entry(stored.entries(), "tables/scores/sample");
    const auto& new_scores = scores.get<Matrix>("cluster");
    const auto& names = scores.get<std::vector<std::string>>("sample");
    if (old_scores.cols() != new_scores.cols() || old_scores.rows() != std::ssize(old_names) || old_names.empty())
        return;
    const std::vector<Index> old = std::max(rows_with_old_scores(old_scores, new_scores),
                                            rows_with_old_names(old_names, old_scores, names, new_scores),
                                            [](const auto& a, const auto& b) { return a.size() < b.size(); });
    if (20 * old.size() < names.size()) return;
    context.warn(
        fmt::format("Of the {}, {} were already among the clustered samples: {}. The clusters were fitted to those, "
                    "and so seem to hold. "
                    "Leave them out with --exclude-samples, or give --permutations 0 for the scores alone.",
                    counted(std::ssize(names), "new sample"), old.size(), first_few(picked(names, old), 3)));
}

void warn_of_old_units(const StoredClusters& stored, const Input& input, const Context& context) {
    const std::vector<std::string>& old_names = texts_entry(stored.entries(), "samples/units");
    const std::vector<std::string> names = unit_names(input);
    const std::set<std::string> old_units(old_names.begin(), old_names.end());
    const std::set<std::string> units(names.begin(), names.end());
    std::vector<std::string> shared;
    std::ranges::set_intersection(units, old_units, std::back_inserter(shared));
    std::erase(shared, "");
    if (shared.empty()) return;
    context.warn(
        fmt::format("Of the {}, {} also gave clustered samples: {}. What is peculiar to them will seem to hold; to "
                    "test the clusters, split the data by unit.",
                    counted(std::ssize(units), "new unit"), shared.size(), first_few(shared, 3)));
}

}  // namespace covey
