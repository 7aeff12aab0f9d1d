#include "prepare/symptoms.hpp"

#include "core/range.hpp"
#include "parallel/tasks.hpp"
#include "prepare/variables.hpp"

#include <array>
#include <map>
#include <set>

namespace covey {
namespace {

/// So many columns and rows settle any of these questions.
constexpr std::size_t judged_columns = 400;
constexpr Index judged_rows = 2000;

std::vector<Index> evenly_spaced(ColumnList columns) {
    std::vector<Index> some;
    for (std::size_t place = 0; place < columns.size(); place += 1 + columns.size() / judged_columns)
        some.push_back(columns[place]);
    return some;
}

Vector row_totals(const MatrixView& values, ColumnList columns, Index most_rows) {
    Vector totals = Vector::Zero(std::min(most_rows, values.rows()));
    for (const Index column : columns) {
        for (Index row = 0; row < totals.size(); ++row)
            totals[row] += std::isnan(values(row, column)) ? 0 : values(row, column);
    }
    return totals;
}

/// Half the mean squared change over `lag` samples.
double variogram(const std::vector<double>& series, std::size_t lag) {
    double sum = 0;
    for (std::size_t time = lag; time < series.size(); ++time)
        sum += (series[time] - series[time - lag]) * (series[time] - series[time - lag]);
    return sum / static_cast<double>(2 * (series.size() - lag));
}

bool wanders(const std::vector<double>& series) {
    constexpr std::size_t shortest = 30;
    // n (1 - r), with r the correlation of neighbours, is below this for 9 random walks in 10 of any length.
    constexpr double unit_root = 12;
    if (series.size() < shortest) return false;
    const double variance = spread_of(Eigen::Map<const Vector>(series.data(), std::ssize(series))).variance();
    const double step = variogram(series, 1);
    if (!(static_cast<double>(series.size()) * step < unit_root * variance)) return false;
    // One jump, as between sorted groups, is no wandering.
    double largest_step = 0;
    for (std::size_t time = 1; time < series.size(); ++time)
        largest_step = std::max(largest_step, std::abs(series[time] - series[time - 1]));
    if (largest_step * largest_step > static_cast<double>(series.size()) * step) return false;
    // Successive steps of a walk are uncorrelated. They undo each other in noise about group means that are sorted, and
    // continue each other in a smooth series, which is a level only if it has not come back after an eighth of its
    // length.
    const double step_correlation = variogram(series, 2) / (2 * step) - 1;
    if (step_correlation < -0.25) return variogram(series, series.size() / 8) > 8 * step;
    return step_correlation < 0.4 || variogram(series, series.size() / 8) < 0.25 * variance;
}

/// The code that this value is, perhaps after rounding to single precision; otherwise 0.
double as_missing_code(double value) {
    static constexpr auto codes = std::to_array<double>(
        {7,         8,    9,    55,    66,    77,     88,     97,      98,    99,    666,    777,     888,
         997,       998,  999,  7777,  8888,  9997,   9998,   9999,    99998, 99999, 999999, 9999999, 99999999,
         999999999, 9.99, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, 32767, 32768, 65535,  1e20,    1e30});
    if (value >= -6 && value <= -1 && value == std::floor(value)) return value;
    for (const double code : codes) {
        if (std::abs(value) == code || std::abs(value) == static_cast<float>(code)) return std::copysign(code, value);
    }
    return 0;
}

struct CodeTally {
    Index far = 0;
    Index near = 0;
    /// Whether some column leaves little doubt.
    bool is_plain = false;
    Index first_column = 0;
};

/// Adds the codes of one column to the tallies, nearest first: each that is not far widens the range of the others.
void tally_codes(const Eigen::Ref<const Vector>& cells, Index column, std::map<double, CodeTally>& tallies) {
    std::map<double, Index> codes;
    double low = HUGE_VAL;
    double high = -HUGE_VAL;
    bool whole = true;
    for (const double cell : cells) {
        if (std::isnan(cell)) continue;
        if (const double code = as_missing_code(cell); code != 0) {
            ++codes[code];
            continue;
        }
        low = std::min(low, cell);
        high = std::max(high, cell);
        whole = whole && cell == std::floor(cell);
    }
    const auto gap_to = [&](const auto& code) { return std::max(low - code.first, code.first - high); };
    while (low < high && !codes.empty()) {
        const auto nearest = std::ranges::min_element(codes, {}, gap_to);
        const auto [code, count] = *nearest;
        const double gap = gap_to(*nearest);
        // Fractions hardly repeat by chance, and answers from 1 up are never negative.
        const double least_gap = (high - low) * (!whole && count > 2 ? 0.25 : 1);
        const bool far = (gap >= least_gap && (gap > 1 || !whole)) || (whole && code < 0 && low >= 0 && gap > 1);
        CodeTally& tally = tallies[code];
        if (far) {
            if (tally.far == 0) tally.first_column = column;
            tally.far += count;
            tally.is_plain =
                tally.is_plain || (std::abs(code) >= 99 && gap >= (whole && code > 0 ? 8 : 2) * (high - low));
        } else {
            tally.near += count;
            low = std::min(low, code);
            high = std::max(high, code);
        }
        codes.erase(nearest);
    }
}

/// The complete rows among the first, centred, up to a few for each column.
Matrix complete_rows(const MatrixView& values, ColumnList columns) {
    const Index count = std::ssize(columns);
    Matrix rows(2 * count + 100, count);
    Index filled = 0;
    for (Index row = 0; row < std::min(values.rows(), 10 * judged_rows) && filled < rows.rows(); ++row) {
        for (Index place = 0; place < count; ++place) rows(filled, place) = values(row, columns[place]);
        if (!rows.row(filled).hasNaN()) ++filled;
    }
    rows.conservativeResize(filled, count);
    for (auto cells : rows.colwise()) cells.array() -= spread_of(cells).mean();
    return rows;
}

/// In a vanishing combination of standardised columns: the one that is a sum or mean of the others, or -1.
Index total_in_relation(const Vector& weights, const Vector& deviations, double noise) {
    Index total = 0;
    weights.cwiseAbs().maxCoeff(&total);
    std::vector<double> sizes;
    Index added = 0;
    for (Index part = 0; part < weights.size(); ++part) {
        if (part == total || std::abs(weights[part]) <= noise) continue;
        sizes.push_back(std::abs(weights[part]) / deviations[part]);
        added += weights[part] * weights[total] < 0 ? 1 : 0;
    }
    // Without two parts that add up, it is a copy, a difference, or one of several shares.
    return added >= 2 && std::ranges::max(sizes) < 1.3 * std::ranges::min(sizes) ? total : -1;
}

/// Runs a Cholesky factorisation until a column proves to depend on those before it.
Index first_total(const Matrix& correlations, const Vector& deviations, const std::vector<bool>& skipped,
                  Index spare_rows) {
    // A mean that is rounded to one decimal leaves this much.
    constexpr double dependent = 3e-3;
    const Index count = correlations.cols();
    Matrix factor = Matrix::Zero(count, count);
    std::vector<Index> basis;
    for (Index column = 0; column < count; ++column) {
        if (skipped[column]) continue;
        const Index rank = std::ssize(basis);
        auto own = factor.col(rank);
        for (Index row = 0; row < rank; ++row) {
            own[row] =
                (correlations(basis[row], column) - factor.col(row).head(row).dot(own.head(row))) / factor(row, row);
        }
        const double residual = 1 - own.head(rank).squaredNorm();
        if (residual > dependent) {
            own[rank] = std::sqrt(residual);
            basis.push_back(column);
            continue;
        }
        Vector weights = Vector::Zero(count);
        weights[column] = -1;
        for (Index row = rank - 1; row >= 0; --row) {
            weights[basis[row]] = own[row] / factor(row, row);
            own.head(row) -= weights[basis[row]] * factor.col(row).head(row);
        }
        const double noise = 1e-5 + 8 * std::sqrt(std::abs(residual) / static_cast<double>(spare_rows));
        if (const Index total = total_in_relation(weights, deviations, noise); total >= 0) return total;
    }
    return -1;
}

std::set<Index> totals_of_subsets(const MatrixView& values, ColumnList columns) {
    constexpr std::size_t most_totals = 60;
    constexpr Index fewest_spare_rows = 10;
    if (columns.size() > judged_columns || values.rows() < std::ssize(columns) + fewest_spare_rows) return {};
    Matrix rows = complete_rows(values, columns);
    const Index spare_rows = rows.rows() - rows.cols();
    if (spare_rows < fewest_spare_rows) return {};
    Vector deviations(rows.cols());
    std::vector<bool> skipped;
    for (Index place = 0; place < rows.cols(); ++place) {
        deviations[place] = rows.col(place).norm();
        skipped.push_back(!std::isnormal(deviations[place]));
        if (!skipped.back()) rows.col(place) /= deviations[place];
    }
    const Matrix correlations = rows.transpose() * rows;
    std::set<Index> totals;
    while (totals.size() < most_totals) {
        const Index total = first_total(correlations, deviations, skipped, spare_rows);
        if (total < 0) break;
        skipped[total] = true;
        totals.insert(columns[total]);
    }
    return totals;
}

}  // namespace

double share_of_levels(const MatrixView& values, ColumnList columns) {
    // Thinning a long walk leaves a walk.
    constexpr Index longest = 20'000;
    const std::vector<Index> judged = evenly_spaced(columns);
    double levels = 0;
    for (const Index column : judged) {
        std::vector<double> series;
        for (Index row = 0; row < values.rows(); row += 1 + values.rows() / longest) {
            if (!std::isnan(values(row, column))) series.push_back(values(row, column));
        }
        levels += wanders(series) ? 1 : 0;
    }
    return levels / static_cast<double>(std::max<std::size_t>(1, judged.size()));
}

bool are_whole_from_zero(const MatrixView& values, ColumnList columns) {
    return std::ranges::none_of(evenly_spaced(columns), [&](Index column) {
        const auto cells = values.col(column).head(std::min(judged_rows, values.rows()));
        return std::any_of(cells.begin(), cells.end(), [](double cell) { return cell < 0 || cell > std::floor(cell); });
    });
}

bool look_like_counts(const MatrixView& values, ColumnList columns) {
    if (!are_whole_from_zero(values, columns)) return false;
    constexpr std::size_t fewest_columns = 10;
    // Questionnaires mix a few scales, and many items reach the top of theirs.
    constexpr std::size_t fewest_maxima = 6;
    std::map<double, std::size_t> maxima;
    std::size_t varying = 0;
    std::size_t dispersed = 0;
    for (const Index column : evenly_spaced(columns)) {
        Spread spread;
        double largest = 0;
        for (const double cell : values.col(column).head(std::min(judged_rows, values.rows()))) {
            spread.add(cell);
            largest = std::max(largest, cell);
        }
        if (spread.variance() == 0) continue;
        ++varying;
        ++maxima[largest];
        dispersed += spread.variance() > 0.9 * spread.mean() ? 1 : 0;
    }
    return varying >= fewest_columns && maxima.size() >= fewest_maxima && 5 * maxima.rbegin()->second < varying &&
           3 * dispersed > 2 * varying;
}

double variation_of_totals(const MatrixView& values, ColumnList columns) {
    const Spread spread = spread_of(row_totals(values, evenly_spaced(columns), judged_rows));
    return spread.mean() > 0 ? std::sqrt(spread.variance()) / spread.mean() : 0;
}

bool look_like_shares(const MatrixView& values, ColumnList columns) {
    constexpr Index rows = 50;
    // Shares are printed rounded.
    constexpr double tolerance = 0.01;
    if (columns.size() < 3 || values.rows() < 8) return false;
    const Vector totals = row_totals(values, columns, rows);
    const double whole = std::pow(10, std::round(std::log10(totals[0])));
    const bool is_round = whole == 1 || whole == 100 || whole == 1e6;
    if (!is_round || !((totals.array() - whole).abs() < tolerance * whole).all()) return false;
    bool indicators = true;
    for (const Index column : columns) {
        const auto cells = values.col(column).head(totals.size()).array();
        if ((cells < 0).any()) return false;
        indicators = indicators && (cells == 0 || cells == 1).all();
    }
    return !indicators;
}

bool may_hold_code(double least, double greatest) {
    return as_missing_code(least) < 0 || as_missing_code(greatest) > 0;
}

SuspectCodes find_missing_codes(const MatrixView& values, ColumnList columns, bool are_counts, int threads) {
    std::vector<char> ends_in_code(columns.size());
    parallel_for(threads, threads, [&](Index part) {
        const Range share = even_share(std::ssize(columns), part, threads);
        for (Index place = share.begin; place < share.end; ++place) {
            const auto cells = values.col(columns[place]);
            const bool low = as_missing_code(cells.minCoeff<Eigen::PropagateNumbers>()) < 0;
            ends_in_code[place] = static_cast<char>(
                low || (!are_counts && as_missing_code(cells.maxCoeff<Eigen::PropagateNumbers>()) > 0));
        }
    });
    std::vector<Index> suspects;
    for (std::size_t place = 0; place < columns.size(); ++place) {
        if (ends_in_code[place] != 0) suspects.push_back(columns[place]);
    }
    std::map<double, CodeTally> tallies;
    for (const Index column : evenly_spaced(suspects)) tally_codes(values.col(column), column, tallies);
    if (are_counts) tallies.erase(tallies.upper_bound(0), tallies.end());
    const auto is_mostly_far = [](const CodeTally& tally) { return tally.is_plain || tally.far > tally.near; };
    // One code that is beyond doubt vouches for rarer ones.
    const bool any = std::ranges::any_of(tallies, [&](const auto& entry) {
        return entry.second.is_plain || (entry.second.far >= 3 && is_mostly_far(entry.second));
    });
    SuspectCodes found;
    for (const auto& [code, tally] : tallies) {
        if (!any || !is_mostly_far(tally)) continue;
        if (found.codes.empty()) found.first_column = tally.first_column;
        found.codes.push_back(code);
        found.cells += tally.far;
    }
    return found;
}

std::vector<Index> find_totals(const MatrixView& values, ColumnList columns, ColumnList named) {
    constexpr Index rows = 100;
    if (columns.size() < 3 || values.rows() < 8) return {};
    std::set<Index> totals = totals_of_subsets(values, columns);
    const Vector sums = row_totals(values, columns, rows);
    for (const Index column : columns) {
        Spread own;
        Spread others;
        Spread difference;
        for (Index row = 0; row < sums.size(); ++row) {
            own.add(values(row, column));
            others.add(sums[row] - values(row, column));
            difference.add(sums[row] - 2 * values(row, column));
        }
        if (own.observed < 8 || own.variance() == 0) continue;
        const double correlation = (own.variance() + others.variance() - difference.variance()) /
                                   (2 * std::sqrt(own.variance() * others.variance()));
        const bool equals_sum =
            difference.variance() < 1e-4 * own.variance() && std::abs(difference.mean()) < 0.01 * std::abs(own.mean());
        if (equals_sum || (correlation > 0.95 && std::ranges::binary_search(named, column))) totals.insert(column);
    }
    return {totals.begin(), totals.end()};
}

}  // namespace covey
