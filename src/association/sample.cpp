#include "association/sample.hpp"

#include "association/adjustment.hpp"
#include "association/ranked_columns.hpp"
#include "core/magnitude.hpp"
#include "core/picked.hpp"
#include "core/random.hpp"
#include "core/text.hpp"
#include "parallel/column_pass.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <utility>

namespace covey {

Sample::Sample(Matrix observations, int threads)
    : means_(Vector::Zero(observations.cols())), sample_count_(observations.rows()), unit_count_(observations.rows()) {
    for_each_column(sample_count_ > 0 ? observations.cols() : 0, threads, [&](Index variable) {
        // Removing the first value first keeps a large offset from costing precision, and a constant exactly 0.
        auto column = observations.col(variable).array();
        const double first = column[0];
        column -= first;
        const double mean = column.mean();
        column -= mean;
        means_[variable] = first + mean;
    });
    columns_ = Columns(std::move(observations));
}

Sample::Sample(const Columns& observations, int threads)
    : sample_count_(observations.rows()), unit_count_(observations.rows()) {
    Moments moments = moments_of(observations, threads);
    means_ = moments.origins + moments.means;
    columns_ = stored_if_small(observations.shifted(std::move(moments.origins), std::move(moments.means), {}), threads);
}

Sample Sample::from_centred(Columns observations, Vector means) {
    Sample sample;
    sample.sample_count_ = sample.unit_count_ = observations.rows();
    sample.columns_ = std::move(observations);
    sample.means_ = std::move(means);
    return sample;
}

Sample Sample::from_surrogates(Matrix rows, Index sample_count, Index fold_count,
                               std::shared_ptr<const Matrix> exact_covariance) {
    Sample sample;
    sample.means_ = Vector::Zero(rows.cols());
    sample.columns_ = Columns(std::move(rows));
    sample.sample_count_ = sample_count;
    sample.unit_count_ = fold_count;
    sample.has_observations_ = false;
    sample.exact_covariance_ = std::move(exact_covariance);
    return sample;
}

Sample Sample::in_data_sets(std::vector<Range> data_sets) && {
    data_sets_ = std::move(data_sets);
    return std::move(*this);
}

std::vector<std::vector<Index>> Sample::groups() const {
    std::vector<std::vector<Index>> members(groups_.empty() ? 0 : std::ranges::max(groups_) + 1);
    for (Index row = 0; row < std::ssize(groups_); ++row) members[groups_[row]].push_back(row);
    std::erase_if(members, [](const std::vector<Index>& rows) { return rows.empty(); });
    return members;
}

Sample Sample::in_groups(std::vector<Index> labels) && {
    groups_ = std::move(labels);
    return std::move(*this);
}

Sample Sample::adjusted(Adjustment adjustment, int threads) && {
    const Vector mean_terms = adjustment.design.basis()->sums() / row_count();
    for (auto column : adjustment.coefficients.colwise()) column[0] -= mean_terms.dot(Vector(column));
    adjustment_ = std::make_shared<const Adjustment>(std::move(adjustment));
    unadjusted_means_ = means_;
    Sample residuals = held_as(columns_);
    if (adjustment_->coefficients.size() == 0) return residuals;
    residuals.means_.setZero();
    residuals.columns_ = stored_if_small(residuals.columns_, threads);
    return residuals;
}

Sample Sample::with_surrogate_scores(Sample scores) && {
    surrogate_scores_ = std::make_shared<const Sample>(std::move(scores));
    return std::move(*this);
}

bool Sample::allows(Measure measure) const {
    return has_observations_ || measure == Measure::pearson || (surrogate_scores_ && measure == Measure::normal_scores);
}

Measure Sample::robust_measure() const {
    const bool of_counts = adjustment_ && adjustment_->of_counts;
    return allows(Measure::normal_scores) && !of_counts ? Measure::normal_scores : Measure::pearson;
}

Sample Sample::with_rows(const std::vector<Index>& rows, int threads) const {
    Sample chosen(unadjusted().with_rows(rows), threads);
    if (!groups_.empty()) chosen.groups_ = picked(groups_, rows);
    if (!adjustment_) return chosen;
    Adjustment same{adjustment_->design.with_rows(rows), adjustment_->coefficients, adjustment_->of_counts};
    // Variables that are constant in these rows would be left with nothing but their trends, and so be all alike.
    const Vector lengths = same.coefficients.size() > 0 ? squared_lengths_of(chosen.columns_, threads) : Vector();
    for (Index variable = 0; variable < lengths.size(); ++variable) {
        if (lengths[variable] == 0) same.coefficients.col(variable).setZero();
    }
    return std::move(chosen).adjusted(std::move(same), threads);
}

Sample Sample::with_units(const std::vector<Index>& units, int threads) const {
    if (has_observations_) return with_rows(units, threads);
    const Index height = row_count() / unit_count_;
    const Index count = std::ssize(units);
    std::vector<Index> rows;
    for (const Index unit : units) {
        for (Index row = 0; row < height; ++row) rows.push_back(unit * height + row);
    }
    Matrix chosen = columns_.with_rows(std::move(rows)).whole();
    const Index samples = std::max<Index>(1, sample_count_ * count / unit_count_);
    chosen *= std::sqrt(static_cast<double>(samples * unit_count_) / static_cast<double>(sample_count_ * count));
    Sample part = from_surrogates(std::move(chosen), samples, count, nullptr);
    return surrogate_scores_ ? std::move(part).with_surrogate_scores(surrogate_scores_->with_units(units)) : part;
}

Sample Sample::held_as(Columns columns) const {
    Sample same = *this;
    same.ranks_ = std::make_shared<RankCache>();
    if (adjustment_) same.unadjusted_ = columns;
    const bool subtracts = adjustment_ && adjustment_->coefficients.size() > 0;
    same.columns_ =
        subtracts ? columns.less(adjustment_->design.basis(), adjustment_->coefficients) : std::move(columns);
    return same;
}

Sample Sample::with_variables(const std::vector<Index>& variables) const {
    Sample chosen = *this;
    chosen.ranks_ = std::make_shared<RankCache>();
    chosen.columns_ = columns_.with_columns(variables);
    chosen.means_ = means_(variables);
    if (exact_covariance_)
        chosen.exact_covariance_ = std::make_shared<const Matrix>((*exact_covariance_)(variables, variables));
    if (surrogate_scores_)
        chosen.surrogate_scores_ = std::make_shared<const Sample>(surrogate_scores_->with_variables(variables));
    if (!adjustment_) return chosen;
    chosen.unadjusted_ = unadjusted_.with_columns(variables);
    chosen.unadjusted_means_ = unadjusted_means_(variables);
    if (const Matrix& all = adjustment_->coefficients; all.size() > 0)
        chosen.adjustment_ = std::make_shared<const Adjustment>(
            Adjustment{adjustment_->design, all(Eigen::indexing::all, variables), adjustment_->of_counts});
    return chosen;
}

Sample Sample::with_values(Columns columns) const {
    Sample other = *this;
    other.adjustment_ = nullptr;
    other.unadjusted_ = Columns();
    other.means_.setZero();
    other.exact_covariance_ = nullptr;
    other.surrogate_scores_ = nullptr;
    return other.held_as(std::move(columns));
}

Sample Sample::gathered() const { return held_as(Columns(unadjusted().whole())); }

Sample Sample::shared_out(const Communicator& owners) && {
    const Columns all = unadjusted();
    columns_ = unadjusted_ = Columns();
    const Placement placement(owners, all.cols(), piece_width(all.rows()));
    return held_as(
        Columns(Shares<double>(std::make_shared<Matrix>(regrouped(all, indices(all.cols()), placement)), placement)));
}

Columns Sample::standardised(int threads) const {
    const std::scoped_lock lock(ranks_->mutex);
    auto& known = ranks_->by_measure;
    if (!known.contains(Measure::pearson)) known.emplace(Measure::pearson, unit_columns(columns_, false, threads));
    return known.at(Measure::pearson);
}

ValuesToRank Sample::values_to_rank(int threads) const {
    if (!adjustment_ || adjustment_->coefficients.size() == 0) return {columns_, {}};
    const std::scoped_lock lock(ranks_->mutex);
    if (!ranks_->values) {
        const std::vector<Index> as_observed = ranked_as_observed(unadjusted_, columns_, adjustment_->design, threads);
        ranks_->values = {in_ranked_form(unadjusted_, columns_, as_observed), as_observed};
    }
    return *ranks_->values;
}

Columns Sample::ranked(Measure measure, int threads) const {
    if (surrogate_scores_) return unit_columns(surrogate_scores_->columns(), false, threads);
    const std::scoped_lock lock(ranks_->mutex);
    auto& known = ranks_->by_measure;
    if (!known.contains(measure)) {
        Columns scores = ranked_columns(values_to_rank(threads).values, measure, threads);
        if (adjustment_) scores = adjustment_->design.residuals(scores, threads);
        known.emplace(measure, stored_if_small(unit_columns(scores, true, threads), threads));
    }
    return known.at(measure);
}

Sample checked_sample(const MatrixView& data, int threads) {
    for (Index variable = 0; variable < data.cols(); ++variable) {
        if (!data.col(variable).allFinite()) {
            throw InputError(fmt::format("column {} holds a NaN or an infinity; fill it in or leave it out", variable));
        }
        if (data.rows() > 1 && (data.col(variable).array() == data(0, variable)).all()) {
            throw InputError(fmt::format("column {} is constant; leave it out", variable));
        }
    }
    Sample sample(data, threads);
    if (data.rows() > 1 && data.cols() > 0) {
        require_computable(squared_lengths_of(sample.columns(), threads).maxCoeff() / static_cast<double>(data.rows()));
    }
    return sample;
}

void require_size(const Sample& sample, Index samples, Index variables, std::string_view what) {
    const auto refuse = [&](Index needed, Index present, std::string_view noun) {
        throw InputError(
            fmt::format("{} needs at least {}, but the data have {} that can be used; if the variables are "
                        "in rows, give `variables_in=rows`",
                        what, counted(needed, noun), present));
    };
    if (sample.variable_count() < variables) refuse(variables, sample.variable_count(), "variable");
    if (sample.sample_count() < samples) refuse(samples, sample.sample_count(), "sample");
}

std::vector<std::vector<Index>> draw_split(Index unit_count, Index parts, SplitScheme scheme, std::uint64_t seed,
                                           Index index) {
    // Few enough that stretches are long, and enough that repeated splits differ.
    constexpr Index stretches_per_part = 5;
    const Index pieces = scheme == SplitScheme::blocks ? std::min(unit_count, stretches_per_part * parts) : unit_count;
    const std::vector<Index> order = Random(seed, "split", index).permutation(pieces);
    std::vector<std::vector<Index>> split(parts);
    for (Index piece = 0; piece < pieces; ++piece) {
        const Range units = even_share(unit_count, piece, pieces);
        for (Index unit = units.begin; unit < units.end; ++unit) split[order[piece] % parts].push_back(unit);
    }
    return split;
}

std::vector<std::vector<Index>> whole_groups(const Sample& sample, Index parts) {
    std::vector<std::vector<Index>> groups = sample.groups();
    if (!groups.empty()) {
        if (std::ssize(groups) >= parts) return groups;
        throw InputError(
            fmt::format("`unit` gives {}, too few to split into {} parts; leave it out, or fix the tuning by hand",
                        counted(std::ssize(groups), "group"), parts));
    }
    const std::vector<Range>& sets = sample.data_sets();
    const auto is_large = [&](Range set) { return 3 * parts * set.size() > 2 * sample.unit_count(); };
    if (std::ssize(sets) < 2 * parts || std::ranges::any_of(sets, is_large)) return {};
    for (const Range set : sets) groups.push_back(indices_in(set));
    return groups;
}

std::vector<std::vector<Index>> draw_split(const Sample& sample, Index parts, SplitScheme scheme, std::uint64_t seed,
                                           Index index) {
    const std::vector<std::vector<Index>> groups = whole_groups(sample, parts);
    if (groups.empty()) return draw_split(sample.unit_count(), parts, scheme, seed, index);
    std::vector<std::vector<Index>> split(parts);
    for (const Index group : Random(seed, "split", index).permutation(std::ssize(groups))) {
        auto& smallest = *std::ranges::min_element(split, {}, &std::vector<Index>::size);
        smallest.insert(smallest.end(), groups[group].begin(), groups[group].end());
    }
    for (auto& units : split) std::ranges::sort(units);
    return split;
}

std::vector<Sample> split_sample(const Sample& sample, Index parts, SplitScheme scheme, std::uint64_t seed,
                                 Index index) {
    std::vector<Sample> samples;
    for (const auto& units : draw_split(sample, parts, scheme, seed, index)) {
        samples.push_back(sample.with_units(units));
    }
    return samples;
}

std::vector<Sample> split_off_last_rows(const Sample& sample, Index rows) {
    const Index first_rows = sample.sample_count() - rows;
    if (!sample.has_observations() || first_rows < 3 || rows < 6) {
        throw InputError(fmt::format("`holdout_rows` needs the observations themselves, and must be from 6 to {}",
                                     sample.sample_count() - 3));
    }
    std::vector<Sample> parts;
    parts.push_back(sample.with_units(indices(first_rows)));
    parts.push_back(sample.with_units(indices_in({first_rows, first_rows + rows})));
    return parts;
}

}  // namespace covey
