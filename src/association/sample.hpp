#pragma once

#include "parallel/columns/passes.hpp"

#include <covey/association/measure.hpp>

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

namespace covey {

struct Adjustment;

/// The observations as they are ranked; see association/adjustment.hpp.
struct ValuesToRank {
    Columns values;
    /// For each variable, whether they are `unadjusted`. Empty if nothing was subtracted from any.
    std::vector<Index> as_observed;
};

/// What the methods see of the data: centred rows X, whose covariance is X'X / sample_count.
/// The rows are the observations, or surrogates with the same covariance when those are not at hand (a supplied matrix)
/// or too many (streamed data). Surrogates can be split for hold-out like observations, but have no ranks or scores.
/// Copies share the numbers. Where the columns are shared out, whatever makes a sample or ranks it is collective.
class Sample {
public:
    Sample() = default;

    /// Takes over finite observations, samples x variables, and centres them in place.
    explicit Sample(Matrix observations, int threads = 1);

    /// Centres finite observations as they are read.
    Sample(const Columns& observations, int threads);

    /// Observations from which these means were taken.
    static Sample from_centred(Columns observations, Vector means);

    /// Surrogate rows in `fold_count` equal runs, each standing for an equal part of `sample_count` samples.
    /// `exact_covariance` may be null.
    static Sample from_surrogates(Matrix rows, Index sample_count, Index fold_count,
                                  std::shared_ptr<const Matrix> exact_covariance);

    [[nodiscard]] const Columns& columns() const { return columns_; }
    [[nodiscard]] Index row_count() const { return columns_.rows(); }
    [[nodiscard]] Index sample_count() const { return sample_count_; }
    [[nodiscard]] Index variable_count() const { return columns_.cols(); }
    [[nodiscard]] bool has_observations() const { return has_observations_; }

    /// The column means that centring removed; zero for surrogates.
    [[nodiscard]] const Vector& means() const { return means_; }

    /// The supplied covariance, free of the surrogates' rounding; otherwise null.
    [[nodiscard]] const std::shared_ptr<const Matrix>& exact_covariance() const { return exact_covariance_; }

    /// The smallest pieces that can be dealt out or resampled: single observations, or folds of surrogate rows.
    [[nodiscard]] Index unit_count() const { return unit_count_; }

    /// The rows of each data set, if the observations are several that were centred apart; otherwise empty.
    [[nodiscard]] const std::vector<Range>& data_sets() const { return data_sets_; }
    [[nodiscard]] Sample in_data_sets(std::vector<Range> data_sets) &&;

    /// The rows of each donor, subject or family; none if the observations are independent.
    [[nodiscard]] std::vector<std::vector<Index>> groups() const;
    /// With a label from 0 for each row.
    [[nodiscard]] Sample in_groups(std::vector<Index> labels) &&;

    /// The centred residuals of these observations, which stay at hand for ranks.
    [[nodiscard]] Sample adjusted(Adjustment adjustment, int threads) &&;
    /// Null unless the sample is `adjusted`.
    [[nodiscard]] const Adjustment* adjustment() const { return adjustment_.get(); }
    /// The centred observations before any adjustment, and the means that were taken from them.
    [[nodiscard]] const Columns& unadjusted() const { return adjustment_ ? unadjusted_ : columns_; }
    [[nodiscard]] const Vector& unadjusted_means() const { return adjustment_ ? unadjusted_means_ : means_; }

    /// Surrogate rows, with others in the same folds for the normal scores of the observations.
    [[nodiscard]] Sample with_surrogate_scores(Sample scores) &&;
    /// Whether the measure can be had.
    [[nodiscard]] bool allows(Measure measure) const;
    /// Normal scores, unless they cannot be had or the data are residuals of counts.
    [[nodiscard]] Measure robust_measure() const;

    /// These units, which may repeat. Observations are centred anew.
    [[nodiscard]] Sample with_units(const std::vector<Index>& units, int threads = 1) const;

    [[nodiscard]] Sample with_variables(const std::vector<Index>& variables) const;

    /// Other centred columns for the same samples.
    [[nodiscard]] Sample with_values(Columns columns) const;

    /// A copy that every rank holds whole.
    [[nodiscard]] Sample gathered() const;
    /// The opposite: each owner keeps only its pieces.
    [[nodiscard]] Sample shared_out(const Communicator& owners) &&;

    /// The columns with length 1. Their scales are kept for the next call.
    [[nodiscard]] Columns standardised(int threads) const;
    /// The scores of the observations' ranks, adjusted, centred and of length 1. They are kept for the next call.
    [[nodiscard]] Columns ranked(Measure measure, int threads) const;
    [[nodiscard]] ValuesToRank values_to_rank(int threads) const;

    /// Gives up the rows, for a method that transforms them in place.
    [[nodiscard]] Matrix release_rows() && {
        ranks_ = std::make_shared<RankCache>();
        return std::move(columns_).release();
    }

private:
    struct RankCache {
        std::recursive_mutex mutex;
        std::optional<ValuesToRank> values;
        std::map<Measure, Columns> by_measure;
    };

    /// With these in place of the unadjusted columns.
    [[nodiscard]] Sample held_as(Columns columns) const;
    [[nodiscard]] Sample with_rows(const std::vector<Index>& rows, int threads) const;

    Columns columns_;
    std::shared_ptr<RankCache> ranks_ = std::make_shared<RankCache>();
    Vector means_;
    Index sample_count_ = 0;
    Index unit_count_ = 0;
    bool has_observations_ = true;
    std::shared_ptr<const Matrix> exact_covariance_;
    std::vector<Range> data_sets_;
    std::vector<Index> groups_;
    std::shared_ptr<const Adjustment> adjustment_;
    Columns unadjusted_;
    Vector unadjusted_means_;
    std::shared_ptr<const Sample> surrogate_scores_;
};

/// A copy of a library caller's data. Throws `InputError` for a cell that is not finite or a constant variable.
Sample checked_sample(const MatrixView& data, int threads);

/// Throws `InputError`, naming `what` needs more, unless the sample has that many samples and variables.
void require_size(const Sample& sample, Index samples, Index variables, std::string_view what);

/// Deals the units 0..unit_count-1 into `parts` nearly equal ascending lists; `index` numbers repeated splits.
/// With `SplitScheme::blocks`, whole stretches of neighbouring units stay together.
std::vector<std::vector<Index>> draw_split(Index unit_count, Index parts, SplitScheme scheme, std::uint64_t seed,
                                           Index index);

/// The sets of rows that stay whole when a sample is resampled or split into so many parts: its groups, or else its
/// data sets if they leave the parts nearly equal and splits that differ. Throws `InputError` for too few groups.
std::vector<std::vector<Index>> whole_groups(const Sample& sample, Index parts);

/// `draw_split` for a sample's units, or for its `whole_groups`.
std::vector<std::vector<Index>> draw_split(const Sample& sample, Index parts, SplitScheme scheme, std::uint64_t seed,
                                           Index index);

/// The parts of `draw_split` as samples.
std::vector<Sample> split_sample(const Sample& sample, Index parts, SplitScheme scheme, std::uint64_t seed,
                                 Index index);

/// The observations before the last `rows`, and those last: two independent samples stacked in one file.
std::vector<Sample> split_off_last_rows(const Sample& sample, Index rows);

}  // namespace covey
