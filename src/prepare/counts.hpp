// Counts of unequal depth: x becomes log(1 + x / (c d)), where d is the sample's depth. Zeros stay zeros.
//
// A sample's depth is the d at which the mean of its transformed counts equals a target that all samples share. Unlike
// a total, that is not steered by a few abundant variables, whose noise would enter all others as a common factor.
#pragma once

#include "parallel/columns/columns.hpp"
#include "prepare/variables.hpp"

#include <cmath>
#include <vector>

namespace covey {

/// The c above. With 1, low counts keep a trace of the depth, and unrelated ones cluster. With 5 the transform is
/// nearly linear where Poisson noise rules, and logarithmic where an overdispersion of 0.05 to 0.2 does.
inline constexpr double pseudo_count = 5;

inline double normalised_count(double count, double depth) {
    return count == 0 ? 0 : std::log1p(count / (pseudo_count * depth));
}

struct Depths {
    /// The median over the samples of the mean of log(1 + x / c).
    double target = 0;
    /// 0 for a sample without any count.
    std::vector<double> of_sample;
    /// For each variable of the file, the samples in which it is above 0.
    std::vector<Index> times_seen;
};

/// Takes the cells in any order, and keeps of each sample only the number and sum of its counts in each octave.
class DepthMeter {
public:
    /// The variables that are not selected count towards the depth too: a few chosen ones may all rise together.
    DepthMeter(Index samples, const Variables& variables, std::string file_name);

    /// Throws `InputError` for a negative count of a variable in use.
    void add(Index sample, Index variable, double count) {
        if (count != 0 && counts_towards_depth_[variable]) add_nonzero(sample, variable, count);
    }

    /// Adds the cells that the other ranks have taken. Collective.
    void pool(const Communicator& comm);

    /// With the `target` of earlier data, or else these samples' own.
    [[nodiscard]] Depths depths(std::optional<double> target = std::nullopt) &&;

private:
    void add_nonzero(Index sample, Index variable, double count);
    [[nodiscard]] std::pair<double, double> level_and_slope(Index sample, double depth) const;

    const Variables& variables_;
    std::string file_name_;
    std::vector<bool> counts_towards_depth_;
    Index parts_;
    /// By sample.
    Vector missing_;
    /// By octave: for each sample the number and the sum of its counts. Empty until an octave occurs.
    std::vector<Eigen::Matrix2Xd> octaves_;
    Vector times_seen_;
};

/// The depths from all the file's variables. Collective.
Depths measure_depths(const Columns& values, const Variables& variables, const std::string& file_name,
                      std::optional<double> target, const Context& context);

/// The depths from the cells of which each rank `feed`s its part. Collective.
Depths meter_depths(Index samples, const Variables& variables, const std::string& file_name,
                    std::optional<double> target, const std::function<void(DepthMeter&)>& feed, const Context& context);

/// The variables that count towards the depth.
std::vector<Index> parts_of_depth(const Variables& variables);

/// Sets aside the held variables that too few samples have seen for a correlation to mean anything.
void set_aside_barely_seen(const Depths& depths, Variables& variables);

/// The samples with any count.
std::vector<Index> samples_with_counts(const Depths& depths);

/// Warns that the other samples are dropped, if there are any.
void warn_of_samples_without_counts(const Depths& depths, const Context& context);

}  // namespace covey
