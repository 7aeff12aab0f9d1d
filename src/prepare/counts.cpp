#include "prepare/counts.hpp"

#include "core/range.hpp"
#include "core/text.hpp"
#include "parallel/columns/passes.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

namespace covey {
namespace {

/// From 2^-8, for estimated counts, to 2^47.
constexpr int lowest_octave = -8;
constexpr int octave_count = 56;

}  // namespace

DepthMeter::DepthMeter(Index samples, const Variables& variables, std::string file_name)
    : variables_(variables),
      file_name_(std::move(file_name)),
      counts_towards_depth_(variables.reasons.size()),
      parts_(std::ssize(parts_of_depth(variables))),
      missing_(Vector::Zero(samples)),
      octaves_(octave_count),
      times_seen_(Vector::Zero(std::ssize(variables.names))) {
    for (const Index variable : parts_of_depth(variables)) counts_towards_depth_[variable] = true;
}

void DepthMeter::add_nonzero(Index sample, Index variable, double count) {
    if (count < 0 && variables_.reasons[variable].empty()) {
        throw InputError(
            fmt::format("{}: counts cannot be negative, but {} holds {}; give --na if that means \"missing\", or "
                        "leave out --counts and give --no-guess counts",
                        file_name_, excerpt(variables_.names[variable]), count));
    }
    if (!(count > 0)) {
        ++missing_[sample];
        return;
    }
    const int exponent = std::ilogb(count);
    Eigen::Matrix2Xd& octave = octaves_[std::clamp(exponent - lowest_octave, 0, octave_count - 1)];
    if (octave.size() == 0) octave.setZero(2, missing_.size());
    // With 30 bits of each, the sums are exact, and so the same however the cells are dealt out.
    const double shift = count == std::floor(count) ? 0 : std::ldexp(1.5, std::max(exponent, lowest_octave) + 22);
    octave.col(sample) += Eigen::Vector2d(1, (count + shift) - shift);
    ++times_seen_[variable];
}

void DepthMeter::pool(const Communicator& comm) {
    for (Vector* tally : {&missing_, &times_seen_}) comm.sum_in_place(std::span(tally->data(), tally->size()));
    for (Eigen::Matrix2Xd& octave : octaves_) {
        if (!comm.any(octave.size() > 0)) continue;
        if (octave.size() == 0) octave.setZero(2, missing_.size());
        comm.sum_in_place(std::span(octave.data(), octave.size()));
    }
}

/// The mean of the transformed counts, and its derivative in -log(depth).
std::pair<double, double> DepthMeter::level_and_slope(Index sample, double depth) const {
    double level = 0;
    double slope = 0;
    for (const Eigen::Matrix2Xd& octave : octaves_) {
        if (octave.size() == 0 || octave(1, sample) == 0) continue;
        const double cells = octave(0, sample);
        const double sum = octave(1, sample);
        level += cells * normalised_count(sum / cells, depth);
        slope += sum / (sum / cells + pseudo_count * depth);
    }
    const double observed = std::max(1.0, static_cast<double>(parts_) - missing_[sample]);
    return {level / observed, slope / observed};
}

Depths DepthMeter::depths(std::optional<double> target) && {
    const Index samples = missing_.size();
    std::vector<double> levels;
    for (Index sample = 0; sample < samples; ++sample) {
        if (const double level = level_and_slope(sample, 1).first; level > 0) levels.push_back(level);
    }
    if (levels.size() < (target ? 1U : 2U)) {
        throw InputError(
            fmt::format("{}: fewer than 2 samples hold any count; check the file and --variables-in", file_name_));
    }
    const auto middle = levels.begin() + std::ssize(levels) / 2;
    std::ranges::nth_element(levels, middle);
    Depths depths{target.value_or(*middle), std::vector<double>(samples), {times_seen_.begin(), times_seen_.end()}};
    // Newton's method: the level is convex in log(depth). Short steps keep a nearly empty sample finite.
    constexpr int most_steps = 50;
    constexpr double longest_step = 2;
    for (Index sample = 0; sample < samples; ++sample) {
        double& depth = depths.of_sample[sample] = 1;
        for (int step = 0; step < most_steps; ++step) {
            const auto [level, slope] = level_and_slope(sample, depth);
            if (level == 0) depth = 0;
            if (level == 0 || std::abs(level - depths.target) < 1e-12 * depths.target) break;
            depth *= std::exp(std::clamp((level - depths.target) / slope, -longest_step, longest_step));
        }
    }
    return depths;
}

Depths meter_depths(Index samples, const Variables& variables, const std::string& file_name,
                    std::optional<double> target, const std::function<void(DepthMeter&)>& feed,
                    const Context& context) {
    const Stage stage(context, "measuring depths");
    DepthMeter meter(samples, variables, file_name);
    feed(meter);
    meter.pool(context.comm);
    // Unlike processors could round the logarithms differently.
    Depths depths{0, std::vector<double>(samples), std::vector<Index>(variables.names.size())};
    context.comm.on_coordinator([&] { depths = std::move(meter).depths(target); });
    context.comm.broadcast(std::as_writable_bytes(std::span(&depths.target, 1)));
    context.comm.broadcast(std::as_writable_bytes(std::span(depths.of_sample)));
    context.comm.broadcast(std::as_writable_bytes(std::span(depths.times_seen)));
    return depths;
}

Depths measure_depths(const Columns& values, const Variables& variables, const std::string& file_name,
                      std::optional<double> target, const Context& context) {
    const Placement placement = passing_ranks(values, context);
    const auto add_own = [&](DepthMeter& meter) {
        if (!values.is_sparse()) {
            const std::vector<Index> own = indices_in(placement.own());
            return values.for_each(own, [&](Index i, const Eigen::Ref<const Vector>& cells) {
                for (Index row = 0; row < cells.size(); ++row) meter.add(row, variables.held[own[i]], cells[row]);
            });
        }
        for (const Range piece : placement.own_pieces(sparse_piece_width)) {
            for (Index column = piece.begin; const SparseColumn& cells : values.gather_sparse(indices_in(piece))) {
                for (Index i = 0; i < cells.filled(); ++i)
                    meter.add((*cells.rows)[i], variables.held[column], (*cells.values)[i]);
                ++column;
            }
        }
    };
    const auto feed = [&](DepthMeter& meter) { context.comm.agree([&] { add_own(meter); }); };
    return meter_depths(values.rows(), variables, file_name, target, feed, context);
}

std::vector<Index> parts_of_depth(const Variables& variables) {
    std::vector<Index> parts = indices(std::ssize(variables.reasons));
    std::erase_if(parts,
                  [&](Index a) { return !variables.reasons[a].empty() && variables.reasons[a] != unselected_reason; });
    return parts;
}

void set_aside_barely_seen(const Depths& depths, Variables& variables) {
    // Two variables seen in the same one or two samples correlate perfectly; rare cell types need the share small.
    constexpr Index fewest_samples = 3;
    constexpr Index one_in = 200;
    const Index needed = std::max(fewest_samples, std::ssize(samples_with_counts(depths)) / one_in);
    for (Index column = 0; column < std::ssize(variables.held); ++column) {
        if (depths.times_seen[variables.held[column]] < needed) variables.set_aside(column, barely_seen_reason);
    }
}

std::vector<Index> samples_with_counts(const Depths& depths) {
    std::vector<Index> samples = indices(std::ssize(depths.of_sample));
    std::erase_if(samples, [&](Index sample) { return depths.of_sample[sample] == 0; });
    return samples;
}

void warn_of_samples_without_counts(const Depths& depths, const Context& context) {
    if (const Index count = std::ranges::count(depths.of_sample, 0); count > 0)
        context.warn(fmt::format("Dropped {} without any count.", counted(count, "sample")));
}

}  // namespace covey
