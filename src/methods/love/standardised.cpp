#include "methods/love/standardised.hpp"

#include "association/associate.hpp"
#include "kernels/unit_vectors.hpp"
#include "parallel/columns/products.hpp"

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

/// Reads columns with unit length, and returns the lengths that they had.
Vector read_unit_columns(const Columns& source, std::span<const Index> chosen, bool centre, MatrixRef out) {
    constexpr Index cached_cells = Index{1} << 14;
    const Index width = ceil_div(cached_cells, out.rows());
    Vector lengths(out.cols());
    for (const Range part : blocks_of(out.cols(), width)) {
        source.read(chosen.subspan(part.begin, part.size()), out.middleCols(part.begin, part.size()));
        for (Index i = part.begin; i < part.end; ++i) lengths[i] = make_unit_vector(&out(0, i), out.rows(), centre);
    }
    return lengths;
}

/// Leaves the lengths of the columns in `deviations`.
Standardised with_unit_lengths(const Columns& source, bool centre, Measure measure, int threads) {
    Standardised data{Columns(), Vector::Zero(source.cols())};
    const auto fill = [&](Range piece, MatrixRef out) {
        data.deviations.segment(piece.begin, piece.size()) = read_unit_columns(source, indices_in(piece), centre, out);
    };
    // A view of ranks would sort each column whenever it is read.
    if (measure != Measure::pearson || own_bytes(source) <= most_copied_bytes) {
        data.columns = Columns(Shares<double>::filled(source.rows(), source.placement(), threads, fill));
    } else {
        visit_own_pieces(source, {.threads = threads}, [&](Range piece) {
            Matrix passing(source.rows(), piece.size());
            fill(piece, passing);
        });
        data.columns =
            Columns(source.rows(), source.placement(), [source, centre](std::span<const Index> chosen, MatrixRef out) {
                read_unit_columns(source, chosen, centre, out);
            });
    }
    source.owners().sum_in_place(std::span(data.deviations.data(), data.deviations.size()));
    data.columns = std::move(data.columns).with_squares(std::make_shared<const Vector>(data.deviations.cwiseSign()));
    return data;
}

/// Each strip reads all the data, so there are few of them.
constexpr Index row_strip_width = 512;

/// The sum of squares of a symmetric matrix, over a part of its lower triangle that starts on the diagonal.
double mirrored_energy(const Matrix& lower) { return 2 * lower.squaredNorm() - lower.diagonal().squaredNorm(); }

}  // namespace

double Standardised::error_rate() const {
    return std::sqrt(std::log(static_cast<double>(variable_count())) / static_cast<double>(sample_count));
}

Standardised standardise(const Sample& sample, Measure measure, int threads) {
    const bool is_ranked = measure != Measure::pearson;
    Standardised data =
        with_unit_lengths(is_ranked ? gram_columns(sample, measure, Scale::covariance, threads) : sample.columns(),
                          false, measure, threads);
    if (!is_ranked) data.deviations /= std::sqrt(static_cast<double>(sample.sample_count()));
    data.unit = typical_deviation(data.deviations);
    data.deviations /= data.unit;
    data.sample_count = sample.sample_count();
    return data;
}

Standardised standardise_units(const Sample& sample, const std::vector<Index>& units, Measure measure, double unit,
                               int threads) {
    Standardised part;
    if (measure != Measure::pearson || !sample.has_observations()) {
        part = standardise(sample.with_units(units, threads), measure, threads);
        part.deviations *= part.unit / unit;
    } else {
        // The common case, in one pass.
        part = with_unit_lengths(sample.columns().with_rows(units), true, measure, threads);
        part.sample_count = std::ssize(units);
        part.deviations /= unit * std::sqrt(static_cast<double>(part.sample_count));
    }
    part.unit = unit;
    return part;
}

Matrix row_products(const Columns& columns, const Context& context) {
    Matrix products(columns.rows(), columns.rows());
    for (const Range strip : blocks_of(columns.rows(), row_strip_width))
        products.block(strip.begin, strip.begin, columns.rows() - strip.begin, strip.size()) =
            row_products(columns, strip, context);
    products.triangularView<Eigen::StrictlyUpper>() = products.transpose();
    return products;
}

double gram_energy(const Columns& columns, const Context& context) {
    double energy = 0;
    if (columns.rows() <= columns.cols()) {
        for (const Range strip : blocks_of(columns.rows(), row_strip_width))
            energy += mirrored_energy(row_products(columns, strip, context));
        return energy;
    }
    const auto of_strip = [](Range strip, const Matrix& products) {
        return Record().set("energy", 2 * products.squaredNorm() - products.bottomRows(strip.size()).squaredNorm());
    };
    for (const Record& strip : reduce_column_products(columns, context, of_strip))
        energy += strip.get<double>("energy");
    return energy;
}

Matrix dot_products(const Matrix& vectors, const Columns& columns, const Context& context) {
    return per_column(columns, vectors.cols(), context, [&](Range piece, MatrixRef out) {
        Matrix buffer;
        const MatrixView values = columns.view(piece, buffer);
        for (Index j = 0; j < out.cols(); ++j) {
            for (Index i = 0; i < out.rows(); ++i)
                out(i, j) = dot_product(vectors.col(i).data(), values.col(j).data(), values.rows());
        }
    });
}

}  // namespace covey
