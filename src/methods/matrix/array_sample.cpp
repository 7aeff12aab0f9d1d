#include "methods/matrix/array_sample.hpp"

#include "core/magnitude.hpp"
#include "core/shape.hpp"
#include "parallel/column_pass.hpp"

#include <covey/core/error.hpp>

#include <cmath>

namespace covey {
namespace {

/// Arrays have few samples, so their columns are short.
constexpr Index pass_entries = 4 * pass_columns;

/// The standard deviation of each centred entry; 0 where it is no more than the rounding of the mean.
Vector entry_deviations(const Matrix& values, const Vector& means, int threads) {
    constexpr double rounding = 4 * std::numeric_limits<double>::epsilon();
    Vector deviations(values.cols());
    const auto measure = [&](Index entry) {
        const double deviation = values.col(entry).norm() / std::sqrt(values.rows());
        deviations[entry] = deviation > rounding * std::abs(means[entry]) ? deviation : 0;
    };
    for_each_column(values.cols(), threads, measure, pass_entries);
    return deviations;
}

/// Moves the entries of the levels that vary to the front, and drops the rest.
void drop_constant_levels(PreparedArray& prepared) {
    ArraySample& array = prepared.array;
    std::vector<char> dropped(array.values.cols());
    for (Index mode = 0; mode < std::ssize(array.shape); ++mode) {
        const std::vector<Index> levels = levels_of_entries(array.shape, mode);
        std::vector<char> level_varies(array.shape[mode]);
        for (Index entry = 0; entry < std::ssize(levels); ++entry) {
            if (prepared.scales[entry] > 0) level_varies[levels[entry]] = 1;
        }
        for (Index entry = 0; entry < std::ssize(levels); ++entry) {
            if (level_varies[levels[entry]] == 0) dropped[entry] = 1;
        }
        std::erase_if(prepared.levels.emplace_back(indices(array.shape[mode])),
                      [&](Index level) { return level_varies[level] == 0; });
    }
    Index kept = 0;
    for (Index entry = 0; entry < array.values.cols(); ++entry) {
        if (dropped[entry] == 1) continue;
        if (kept < entry) array.values.col(kept) = array.values.col(entry);
        prepared.means[kept] = prepared.means[entry];
        prepared.scales[kept++] = prepared.scales[entry];
    }
    array.values.conservativeResize(Eigen::NoChange, kept);
    prepared.means.conservativeResize(kept);
    prepared.scales.conservativeResize(kept);
    for (std::size_t mode = 0; mode < array.shape.size(); ++mode) array.shape[mode] = std::ssize(prepared.levels[mode]);
}

void balance_columns(ArraySample& averages) {
    const Index count = averages.shape[1];
    const Vector entry_squares = averages.values.colwise().squaredNorm();
    const Vector squares = entry_squares.reshaped(count, averages.shape[0]).rowwise().sum();
    const double common = squares.mean();
    // Entries that cancel leave rounding behind, which must not be blown up.
    constexpr double cancelled = 1e-20;
    const Vector factors =
        squares.unaryExpr([&](double s) { return s > cancelled * common ? std::sqrt(common / s) : 0; });
    for (Index entry = 0; entry < averages.values.cols(); ++entry) averages.values.col(entry) *= factors[entry % count];
}

/// How much the dependence among one sample's fibres inflates the variance of a covariance: the variance of the
/// samples' sums of products over what independent products would give, pooled over some pairs of levels.
double design_effect(const Matrix& unfolded, Index samples) {
    constexpr Index most_pairs = 256;  // enough for a ratio that only sets a sample size
    const Index levels = unfolded.cols();
    double dependent = 0;
    double independent = 0;
    for (Index level = 0; level < levels; level += ceil_div(levels, most_pairs)) {
        Vector products = unfolded.col(level).cwiseProduct(unfolded.col((level + levels / 2) % levels));
        products.array() -= products.mean();
        dependent += products.reshaped(products.size() / samples, samples).colwise().sum().squaredNorm();
        independent += products.squaredNorm();
    }
    return dependent > independent ? dependent / independent : 1;
}

}  // namespace

PreparedArray prepare_array(Sample sample, const std::vector<Index>& shape, bool standardise, int threads) {
    PreparedArray prepared{.means = sample.means()};
    ArraySample& array = prepared.array;
    array = {.values = std::move(sample).release_rows(), .shape = shape};
    prepared.scales = entry_deviations(array.values, prepared.means, threads);
    if (prepared.scales.maxCoeff() == 0)
        throw InputError("all samples are equal, so there is no covariance to cluster");
    require_computable(std::pow(prepared.scales.maxCoeff(), 2));
    drop_constant_levels(prepared);

    for (const double deviation : prepared.scales) array.varies.push_back(deviation > 0 ? 1 : 0);
    if (!standardise) prepared.scales.setOnes();
    const auto scale = [&](Index entry) {
        array.values.col(entry) *= array.varies[entry] == 1 ? 1 / prepared.scales[entry] : 0;
    };
    for_each_column(array.values.cols(), threads, scale, pass_entries);
    return prepared;
}

Matrix block_means(const PreparedArray& prepared, const std::vector<Partition>& partitions,
                   const std::vector<std::vector<Index>>& signs) {
    const ArraySample& array = prepared.array;
    Vector entry_signs = Vector::Ones(array.values.cols());
    for (Index mode = 0; mode < std::ssize(signs); ++mode) {
        const std::vector<Index> levels = levels_of_entries(array.shape, mode);
        for (Index entry = 0; entry < entry_signs.size(); ++entry) entry_signs[entry] *= signs[mode][levels[entry]];
    }
    const std::vector<Index> blocks = blocks_of_entries(partitions);
    Matrix sums = Matrix::Zero(array.sample_count(), entry_count(block_shape(partitions)));
    Vector counts = Vector::Zero(sums.cols());
    for (Index entry = 0; entry < array.values.cols(); ++entry) {
        sums.col(blocks[entry]).array() +=
            entry_signs[entry] * (prepared.means[entry] + prepared.scales[entry] * array.values.col(entry).array());
        ++counts[blocks[entry]];
    }
    sums.array().rowwise() /= counts.transpose().array();
    return sums;
}

Fibres::Fibres(const ArraySample& array, Index mode, Range samples)
    : values_(&array.values),
      samples_(samples),
      levels_(array.shape[mode]),
      inner_(level_stride(array.shape, mode)),
      outer_(array.values.cols() / (levels_ * inner_)),
      level_scales_(Vector::Zero(levels_)) {
    for (Index entry = 0; entry < array.values.cols(); ++entry)
        level_scales_[entry / inner_ % levels_] += array.varies[entry];
    level_scales_ = static_cast<double>(fibres_per_sample()) / level_scales_.array();
}

Fibres Fibres::part(Range samples) const {
    Fibres part = *this;
    part.samples_ = {samples_.begin + samples.begin, samples_.begin + samples.end};
    return part;
}

Vector Fibres::diagonal() const {
    const Vector squares = values_->middleRows(samples_.begin, sample_count()).colwise().squaredNorm();
    Vector sums = Vector::Zero(levels_);
    for (Index entry = 0; entry < squares.size(); ++entry) sums[entry / inner_ % levels_] += squares[entry];
    return sums.cwiseProduct(level_scales_.cwiseAbs2()) / fibre_count();
}

void Fibres::tile(Range rows, Range columns, MatrixRef out) const {
    // With all samples, the fibres of one outer index lie in memory as a single tall matrix.
    const Index n = values_->rows();
    const Index joined = sample_count() == n ? inner_ : 1;
    out.setZero();
    for (Index outer = 0; outer < outer_; ++outer) {
        for (Index inner = 0; inner < inner_; inner += joined) {
            const Eigen::Map<const Matrix, 0, Eigen::OuterStride<>> fibres(
                entry(outer, 0, inner).data(), sample_count() * joined, levels_, Eigen::OuterStride<>(n * inner_));
            out.noalias() += fibres.middleCols(rows.begin, rows.size()).transpose() *
                             fibres.middleCols(columns.begin, columns.size());
        }
    }
    for (Index j = 0; j < columns.size(); ++j) {
        out.col(j).array() *=
            level_scales_.segment(rows.begin, rows.size()).array() * (level_scales_[columns.begin + j] / fibre_count());
    }
}

Matrix Fibres::unfolded() const {
    Matrix factor(sample_count() * fibres_per_sample(), levels_);
    for (Index level = 0; level < levels_; ++level) {
        const double scale = level_scales_[level] / std::sqrt(fibre_count());
        Eigen::Map<Matrix> by_sample(factor.col(level).data(), fibres_per_sample(), sample_count());
        for (Index fibre = 0; fibre < fibres_per_sample(); ++fibre) {
            by_sample.row(fibre) = scale * entry(fibre / inner_, level, fibre % inner_).transpose();
        }
    }
    return factor;
}

Sample Fibres::as_sample() const {
    constexpr Index least_count = 8;  // what the factor method asks for
    Matrix rows = unfolded();
    // Centring costs one sample.
    const auto free_fibres = static_cast<double>((sample_count() - 1) * fibres_per_sample());
    const Index count = std::max<Index>(least_count, std::llround(free_fibres / design_effect(rows, sample_count())));
    rows *= std::sqrt(count);
    return Sample::from_surrogates(std::move(rows), count, sample_count(), nullptr);
}

ArraySample average_fibres(const ArraySample& array, Index mode, std::vector<Partition> groups, bool balance,
                           int threads) {
    groups.erase(groups.begin() + mode);
    const std::vector<Index> block_of_fibre = blocks_of_entries(groups);
    const Index levels = array.shape[mode];
    const Index inner = level_stride(array.shape, mode);
    const Index count = entry_count(block_shape(groups));
    ArraySample averages{.values = Matrix::Zero(array.sample_count(), levels * count),
                         .shape = {levels, count},
                         .varies = std::vector<char>(levels * count)};
    parallel_for(levels, threads, [&](Index level) {
        auto sums = averages.values.middleCols(level * count, count);
        Vector terms = Vector::Zero(count);
        for (Index fibre = 0; fibre < std::ssize(block_of_fibre); ++fibre) {
            const Index entry = (fibre / inner * levels + level) * inner + fibre % inner;
            sums.col(block_of_fibre[fibre]) += array.values.col(entry);
            terms[block_of_fibre[fibre]] += array.varies[entry];
        }
        for (Index block = 0; block < count; ++block) {
            if (terms[block] == 0) continue;
            sums.col(block) /= terms[block];
            averages.varies[level * count + block] = 1;
        }
    });
    if (balance) balance_columns(averages);
    return averages;
}

}  // namespace covey
