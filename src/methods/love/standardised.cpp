#include "methods/love/standardised.hpp"

#include "association/associate.hpp"
#include "kernels/unit_vectors.hpp"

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
    // Others' columns come in fewer and larger parcels.
    const Index width = source.is_shared_out() ? out.cols() : ceil_div(cached_cells, out.rows());
    Vector lengths(out.cols());
    for (const Range part : blocks_of(out.cols(), std::max<Index>(1, width))) {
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
        data.columns = Columns(Shares<double>::filled(source.rows(), source.cols(), source.owners(), threads, fill));
    } else {
        visit_own_pieces(source, {.threads = threads}, [&](Range piece) {
            Matrix passing(source.rows(), piece.size());
            fill(piece, passing);
        });
        data.columns = Columns(source.rows(), source.cols(), source.owners(),
                               [source, centre](std::span<const Index> chosen, MatrixRef out) {
                                   read_unit_columns(source, chosen, centre, out);
                               });
    }
    source.owners().comm().sum_in_place(std::span(data.deviations.data(), data.deviations.size()));
    return data;
}

/// Each strip reads all the data, so there are few of them.
Index row_strip_width(Index rows) { return rows > 2048 ? 512 : 128; }

/// Some columns of Y Y', from the diagonal down.
Matrix strip_of_row_products(const Columns& columns, Range strip) {
    const Index below = columns.rows() - strip.end;
    Matrix products = Matrix::Zero(strip.size() + below, strip.size());
    Matrix buffer;
    for (const Range piece : pieces_of(columns.rows(), columns.cols())) {
        const MatrixView values = columns.view(piece, buffer);
        const auto own = values.middleRows(strip.begin, strip.size());
        products.topRows(strip.size()).selfadjointView<Eigen::Lower>().rankUpdate(own);
        products.bottomRows(below).noalias() += values.bottomRows(below) * own.transpose();
    }
    return products;
}

/// The sum of squares of a symmetric matrix, over a part of its lower triangle that starts on the diagonal.
double mirrored_energy(const Matrix& lower) { return 2 * lower.squaredNorm() - lower.diagonal().squaredNorm(); }

/// The same over the entries of Y'Y in a piece's columns and their mirror images.
double energy_below(const Columns& columns, std::span<const Range> pieces) {
    Matrix own_buffer;
    Matrix buffer;
    const MatrixView own = columns.view(pieces.front(), own_buffer);
    Matrix corner = Matrix::Zero(own.cols(), own.cols());
    corner.selfadjointView<Eigen::Lower>().rankUpdate(own.transpose());
    double energy = mirrored_energy(corner);
    for (const Range piece : pieces.subspan(1))
        energy += 2 * (columns.view(piece, buffer).transpose() * own).squaredNorm();
    return energy;
}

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
    fill_columns(context, products, row_strip_width(columns.rows()), [&](Range strip) {
        products.block(strip.begin, strip.begin, columns.rows() - strip.begin, strip.size()) =
            strip_of_row_products(columns, strip);
    });
    products.triangularView<Eigen::StrictlyUpper>() = products.transpose();
    return products;
}

double gram_energy(const Columns& columns, const Context& context) {
    const bool is_wide = columns.rows() <= columns.cols();
    const std::vector<Range> strips = is_wide ? blocks_of(columns.rows(), row_strip_width(columns.rows()))
                                              : pieces_of(columns.rows(), columns.cols());
    Matrix energies(1, std::ssize(strips));
    fill_columns(context, energies, 1, [&](Range task) {
        energies(0, task.begin) = is_wide ? mirrored_energy(strip_of_row_products(columns, strips[task.begin]))
                                          : energy_below(columns, std::span(strips).subspan(task.begin));
    });
    return energies.sum();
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
