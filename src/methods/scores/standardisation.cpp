#include "methods/scores/standardisation.hpp"

#include "association/ranks.hpp"
#include "parallel/column_pass.hpp"

#include <cmath>
#include <numbers>

namespace covey {
namespace {

/// The order statistics of all variables take 8 MB at most, unless that leaves each fewer than a usable curve needs.
constexpr Index most_quantile_cells = Index{1} << 20;
constexpr Index fewest_quantiles = 10;

constexpr Index columns_of_a_task = 64;

/// Distinct values, ascending, each with the number of rows that have it.
using ValueCounts = std::vector<std::pair<double, Index>>;

ValueCounts value_counts(const SparseColumn& column, Index rows) {
    ValueCounts cells;
    for (const double value : *column.values) cells.emplace_back(column.base + column.scale * value, 1);
    if (column.filled() < rows) cells.emplace_back(column.base, rows - column.filled());
    std::ranges::sort(cells, {}, &ValueCounts::value_type::first);
    ValueCounts distinct;
    for (const auto& [value, count] : cells) {
        if (distinct.empty() || distinct.back().first != value) distinct.emplace_back(value, 0);
        distinct.back().second += count;
    }
    return distinct;
}

/// The scores of the ranks among n values, and which order statistics stand for them.
class RankScale {
public:
    /// The kept ranks are evenly spaced in normal scores, and so closer together in the tails.
    RankScale(Index n, Index quantile_count, Measure measure) : scores_(rank_scores(n, measure)) {
        const Index count = std::min(n, quantile_count);
        const auto size = static_cast<double>(n + 1);
        const double edge = normal_quantile(1 / size);
        for (Index i = 0; i < count; ++i) {
            const double score =
                edge * (1 - 2 * static_cast<double>(i) / static_cast<double>(std::max<Index>(1, count - 1)));
            const Index rank = std::llround(size * std::erfc(-score / std::numbers::sqrt2) / 2) - 1;
            ranks_.push_back(std::clamp(rank, i == 0 ? 0 : ranks_.back() + 1, n - count + i));
        }
    }

    [[nodiscard]] Index quantile_count() const { return std::ssize(ranks_); }

    /// Replaces the values by the scores of their ranks, and returns the kept order statistics.
    [[nodiscard]] Vector rank(Eigen::Ref<Vector> values) const {
        const std::vector<Index> doubled = doubled_ranks(values);
        // A run of ties stands once, at its middle; the number of each tells where the run lies.
        std::vector<Index> counts(scores_.size());
        Vector value_at(scores_.size());
        for (Index row = 0; row < values.size(); ++row) {
            ++counts[doubled[row]];
            value_at[doubled[row]] = values[row];
            values[row] = scores_[doubled[row]];
        }
        Vector quantiles(quantile_count());
        for (Index i = 0, middle = -1, passed = 0; i < quantiles.size(); ++i) {
            while (passed <= ranks_[i]) passed += counts[++middle];
            quantiles[i] = value_at[middle];
        }
        return quantiles;
    }

    [[nodiscard]] Vector rank(ValueCounts& counts) const {
        Vector quantiles(quantile_count());
        for (Index i = 0, passed = 0; auto& [value, count] : counts) {
            for (; i < quantiles.size() && ranks_[i] < passed + count; ++i) quantiles[i] = value;
            value = scores_[2 * passed + count - 1];
            passed += count;
        }
        return quantiles;
    }

    [[nodiscard]] double score(const Eigen::Ref<const Vector>& quantiles, double value) const {
        const double* first = quantiles.data();
        const double* last = first + quantiles.size();
        const auto score_at = [&](double quantile) {
            const auto [begin, end] = std::equal_range(first, last, quantile);
            return scores_[ranks_[begin - first] + ranks_[end - first - 1]];
        };
        const double* above = std::upper_bound(first, last, value);
        if (above == first || above == last) return score_at(above == first ? *first : last[-1]);
        return std::lerp(score_at(above[-1]), score_at(*above), (value - above[-1]) / (*above - above[-1]));
    }

private:
    Vector scores_;
    std::vector<Index> ranks_;
};

std::optional<RankScale> rank_scale_for(Index n, Index p, Measure measure) {
    if (measure == Measure::pearson) return std::nullopt;
    return RankScale(n, std::max(fewest_quantiles, most_quantile_cells / std::max<Index>(1, p)), measure);
}

/// Writes the column's centre, its scale, and then its order statistics if it is ranked.
void standardise_column(Eigen::Ref<Vector> column, const std::optional<RankScale>& ranks, Eigen::Ref<Vector> terms) {
    if (ranks) terms.tail(ranks->quantile_count()) = ranks->rank(column);
    terms[0] = column.minCoeff() == column.maxCoeff() ? column[0] : column.mean();
    column.array() -= terms[0];
    terms[1] = column.norm() / std::sqrt(column.size());
    if (terms[1] > 0) column /= terms[1];
}

/// The same terms in the time of the filled cells.
void measure_sparse(const SparseColumn& column, Index rows, const RankScale& ranks, Eigen::Ref<Vector> terms) {
    ValueCounts counts = value_counts(column, rows);
    terms.tail(ranks.quantile_count()) = ranks.rank(counts);
    const auto share = [&](Index count) { return static_cast<double>(count) / static_cast<double>(rows); };
    double mean = 0;
    double variance = 0;
    for (const auto& [value, count] : counts) mean += share(count) * value;
    for (const auto& [value, count] : counts) variance += share(count) * (value - mean) * (value - mean);
    terms.head(2) << mean, std::sqrt(variance);
}

Index term_count(const std::optional<RankScale>& ranks) { return 2 + (ranks ? ranks->quantile_count() : 0); }

Standardisation map_of_terms(Measure measure, Index samples, const Matrix& terms) {
    return {measure, samples, terms.row(0), terms.row(1), terms.bottomRows(terms.rows() - 2)};
}

}  // namespace

Standardisation standardise_in_place(Matrix& centred, Measure measure, int threads) {
    const std::optional<RankScale> ranks = rank_scale_for(centred.rows(), centred.cols(), measure);
    Matrix terms(term_count(ranks), centred.cols());
    for_each_column(
        centred.cols(), threads,
        [&](Index variable) { standardise_column(centred.col(variable), ranks, terms.col(variable)); },
        columns_of_a_task);
    return map_of_terms(measure, centred.rows(), terms);
}

Standardisation standardisation_of(const Columns& centred, Measure measure, const Context& context) {
    const std::optional<RankScale> ranks = rank_scale_for(centred.rows(), centred.cols(), measure);
    if (!ranks && centred.is_sparse()) {
        const Moments moments = moments_of(centred, context.threads);
        return {measure, centred.rows(), moments.origins + moments.means,
                (moments.squared_lengths / centred.rows()).cwiseSqrt()};
    }
    const Matrix terms = per_column(centred, term_count(ranks), context, [&](Range piece, MatrixRef out) {
        if (centred.is_sparse() && centred.basis() == nullptr) {
            for (Index i = 0; const SparseColumn& column : centred.gather_sparse(indices_in(piece)))
                measure_sparse(column, centred.rows(), *ranks, out.col(i++));
            return;
        }
        centred.for_each(indices_in(piece),
                         [&](Index i, Vector column) { standardise_column(column, ranks, out.col(i)); });
    });
    return map_of_terms(measure, centred.rows(), terms);
}

Columns standardised_as(Standardisation map, const Columns& values) {
    std::optional<RankScale> old_ranks;
    std::optional<RankScale> new_ranks;
    const Index kept = map.quantiles.rows();
    if (map.measure != Measure::pearson) old_ranks.emplace(map.samples, kept, map.measure);
    if (old_ranks && kept < std::min(map.samples, values.rows())) new_ranks.emplace(values.rows(), kept, map.measure);
    // Spearman's scores grow with the number of samples.
    const double stretch =
        map.measure == Measure::spearman ? static_cast<double>(map.samples) / static_cast<double>(values.rows()) : 1;
    return values.changed(
        [map = std::move(map), old_ranks, new_ranks, stretch](Index variable, Eigen::Ref<Vector> column) {
            Vector detail = Vector::Zero(old_ranks ? column.size() : 0);
            if (new_ranks) {
                detail = column;
                const Vector quantiles = new_ranks->rank(detail);
                for (Index row = 0; row < column.size(); ++row) detail[row] -= new_ranks->score(quantiles, column[row]);
            }
            for (Index row = 0; old_ranks && row < column.size(); ++row)
                column[row] = old_ranks->score(map.quantiles.col(variable), column[row]) + stretch * detail[row];
            column.array() -= map.centres[variable];
            column *= map.scales[variable] > 0 ? 1 / map.scales[variable] : 0;
        });
}

}  // namespace covey
