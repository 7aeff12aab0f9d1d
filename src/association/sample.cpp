#include "association/sample.hpp"

#include "association/ranked_columns.hpp"
#include "core/magnitude.hpp"
#include "core/random.hpp"
#include "core/text.hpp"
#include "parallel/column_pass.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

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

Sample Sample::with_units(const std::vector<Index>& units, int threads) const {
    if (has_observations_) return {columns_.with_rows(units), threads};
    const Index height = row_count() / unit_count_;
    const Index count = std::ssize(units);
    std::vector<Index> rows;
    for (const Index unit : units) {
        for (Index row = 0; row < height; ++row) rows.push_back(unit * height + row);
    }
    Matrix chosen = columns_.with_rows(std::move(rows)).whole();
    const Index samples = std::max<Index>(1, sample_count_ * count / unit_count_);
    chosen *= std::sqrt(static_cast<double>(samples * unit_count_) / static_cast<double>(sample_count_ * count));
    return from_surrogates(std::move(chosen), samples, count, nullptr);
}

Sample Sample::held_as(Columns columns) const {
    Sample same = *this;
    same.columns_ = std::move(columns);
    same.ranks_ = std::make_shared<RankCache>();
    return same;
}

Sample Sample::with_variables(const std::vector<Index>& variables) const {
    Sample chosen = held_as(columns_.with_columns(variables));
    if (exact_covariance_)
        chosen.exact_covariance_ = std::make_shared<const Matrix>((*exact_covariance_)(variables, variables));
    chosen.means_ = means_(variables);
    return chosen;
}

Sample Sample::with_values(Columns columns) const {
    Sample other = held_as(std::move(columns));
    other.means_.setZero();
    other.exact_covariance_ = nullptr;
    return other;
}

Sample Sample::gathered() const { return held_as(Columns(columns_.whole())); }

Sample Sample::shared_out(const Owners& owners, int threads) && {
    const Columns whole = std::exchange(columns_, Columns());
    const auto copy = [&](Range piece, MatrixRef out) { whole.read(indices_in(piece), out); };
    return held_as(Columns(Shares<double>::filled(whole.rows(), whole.cols(), owners, threads, copy)));
}

Columns Sample::ranked(Measure measure, int threads) const {
    const std::scoped_lock lock(ranks_->mutex);
    auto& known = ranks_->by_measure;
    if (!known.contains(measure))
        known.emplace(
            measure, stored_if_small(unit_columns(ranked_columns(columns_, measure, threads), true, threads), threads));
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

std::vector<std::vector<Index>> draw_split(const Sample& sample, Index parts, SplitScheme scheme, std::uint64_t seed,
                                           Index index) {
    const std::vector<Range>& sets = sample.data_sets();
    const auto is_large = [&](Range set) { return 3 * parts * set.size() > 2 * sample.unit_count(); };
    if (std::ssize(sets) < 2 * parts || std::ranges::any_of(sets, is_large))
        return draw_split(sample.unit_count(), parts, scheme, seed, index);
    std::vector<std::vector<Index>> split(parts);
    for (const Index set : Random(seed, "split", index).permutation(std::ssize(sets))) {
        auto& smallest = *std::ranges::min_element(split, {}, &std::vector<Index>::size);
        for (Index unit = sets[set].begin; unit < sets[set].end; ++unit) smallest.push_back(unit);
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
