#include "methods/love/standardised.hpp"

#include "association/associate.hpp"
#include "parallel/tasks.hpp"

#include <cmath>

namespace covey {
namespace {

/// Large variables count for more, because theirs are the covariances, and the errors, that reach the row maxima.
double typical_deviation(const Vector& deviations) {
    const double largest = deviations.maxCoeff();
    if (largest == 0) return 1;
    const Vector variances = (deviations / largest).cwiseAbs2();
    return largest * std::sqrt(variances.squaredNorm() / variances.sum());
}

/// Scales the columns to unit length, after `fill` has had its turn with their block, and returns the lengths they had.
Vector normalise_columns(Matrix& columns, int threads, const std::function<void(Range)>& fill) {
    Vector lengths(columns.cols());
    const std::vector<Range> blocks = blocks_of(columns.cols(), 64);
    parallel_for(std::ssize(blocks), threads, [&](Index block) {
        if (fill) fill(blocks[block]);
        for (Index variable = blocks[block].begin; variable < blocks[block].end; ++variable) {
            lengths[variable] = columns.col(variable).norm();
            if (lengths[variable] > 0) columns.col(variable) *= 1 / lengths[variable];
        }
    });
    return lengths;
}

}  // namespace

double Standardised::error_rate() const {
    return std::sqrt(std::log(static_cast<double>(variable_count())) / static_cast<double>(sample_count));
}

Standardised standardise(const Sample& sample, Measure measure, int threads) {
    Matrix columns = gram_root_of(sample, measure, Scale::covariance, threads);
    const Vector deviations = normalise_columns(columns, threads, nullptr);
    const double unit = typical_deviation(deviations);
    return {std::move(columns), deviations / unit, unit, sample.sample_count()};
}

void standardise_units(const Sample& sample, const std::vector<Index>& units, Measure measure, double unit, int threads,
                       Standardised& part) {
    if (measure != Measure::pearson || !sample.has_observations()) {
        part = standardise(sample.with_units(units), measure, threads);
        part.deviations *= part.unit / unit;
    } else {
        // The common case, in one pass and without copies.
        part.sample_count = std::ssize(units);
        part.columns.resize(part.sample_count, sample.variable_count());
        const Columns chosen = sample.columns().with_rows(units);
        part.deviations = normalise_columns(part.columns, threads, [&](Range block) {
            auto columns = part.columns.middleCols(block.begin, block.size());
            chosen.read(indices_in(block), columns);
            for (auto column : columns.colwise()) {
                column.array() -= double{column[0]};
                column.array() -= column.mean();
            }
        });
        part.deviations /= unit * std::sqrt(static_cast<double>(part.sample_count));
    }
    part.unit = unit;
}

Matrix row_products(const Matrix& columns, const Context& context) {
    Matrix products(columns.rows(), columns.rows());
    fill_columns(context, products, 64, [&](Range block) {
        const Index below = columns.rows() - block.begin;
        products.block(block.begin, block.begin, below, block.size()).noalias() =
            columns.bottomRows(below) * columns.middleRows(block.begin, block.size()).transpose();
    });
    products.triangularView<Eigen::StrictlyUpper>() = products.transpose();
    return products;
}

}  // namespace covey
