#include "parallel/columns/passes.hpp"

#include "core/checksum.hpp"
#include "core/work_counter.hpp"
#include "parallel/columns/basis.hpp"

#include <array>
#include <cmath>
#include <mutex>

namespace covey {
namespace {

/// Terms are cut into multiples of two fixed powers of two. Sums of those are exact, so their order cannot matter.
class ExactSum {
public:
    ExactSum(Index rows, Index width, double bound)
        : coarse_(Matrix::Zero(rows, width)),
          fine_(coarse_),
          coarse_shift_(2 * rounding_shift(bound)),
          fine_shift_(std::ldexp(coarse_shift_, most_term_bits - 52)) {}

    /// Safe on any thread.
    void add(const Matrix& term) {
        for (Index stripe = 0; stripe < std::ssize(locks_); ++stripe) {
            const Range part = even_share(term.size(), stripe, std::ssize(locks_));
            const std::scoped_lock lock(locks_[stripe]);
            const Eigen::Map<const Eigen::ArrayXd> cells(term.data() + part.begin, part.size());
            const auto rounded = (cells + coarse_shift_) - coarse_shift_;
            Eigen::Map<Eigen::ArrayXd>(coarse_.data() + part.begin, part.size()) += rounded;
            Eigen::Map<Eigen::ArrayXd>(fine_.data() + part.begin, part.size()) +=
                ((cells - rounded) + fine_shift_) - fine_shift_;
        }
    }

    Matrix total(const Communicator& comm) && {
        for (Matrix* part : {&coarse_, &fine_}) comm.sum_in_place(std::span(part->data(), part->size()));
        coarse_ += fine_;
        return std::move(coarse_);
    }

private:
    static constexpr int most_term_bits = 20;

    Matrix coarse_;
    Matrix fine_;
    double coarse_shift_;
    double fine_shift_;
    std::array<std::mutex, 32> locks_;
};

double squared_length_about(const SparseColumn& column, const Columns& all, double centre) {
    const double base = column.base - centre;
    const double without_trend = static_cast<double>(all.rows() - column.filled()) * base * base +
                                 (base + column.scale * column.stored()).square().sum();
    const Basis* basis = all.basis();
    if (basis == nullptr) return without_trend;
    const Vector trend = column.scale * column.trend;
    const Vector products = base * basis->sums() + column.scale * basis->times_stored(column);
    // What the trend cancels leaves rounding, which must not pass for a variable.
    constexpr double cancelled = 1e-13;
    const double length = without_trend + trend.dot(2 * products + basis->gram() * trend);
    return length > cancelled * without_trend ? length : 0;
}

Eigen::Vector3d moments_of_sparse(const SparseColumn& column, const Columns& all) {
    const bool is_full = column.filled() == all.rows() && all.basis() == nullptr;
    const double offset = is_full ? column.scale * column.values->front() : 0;
    const double of_trend = all.basis() != nullptr ? column.scale * all.basis()->sums().dot(column.trend) : 0;
    const double mean = ((column.scale * column.stored() - offset).sum() + of_trend) / static_cast<double>(all.rows());
    const double origin = column.base + offset;
    const bool is_constant = is_full && column.stored().minCoeff() == column.stored().maxCoeff();
    return {origin, mean, is_constant ? 0 : squared_length_about(column, all, origin + mean)};
}

Columns stored_sparse(const Columns& columns, int threads) {
    const Range held = columns.placement().own();
    const auto own = std::make_shared<SparseColumns>(held.size());
    visit_own_pieces(columns, {.threads = threads}, [&](Range piece) {
        std::ranges::move(columns.gather_sparse(indices_in(piece)), own->begin() + (piece.begin - held.begin));
    });
    return columns.read_by(reader_of(own, HeldColumns(held)));
}

}  // namespace

Placement passing_ranks(const Columns& columns, const Context& context) {
    return columns.is_shared_out() ? columns.placement() : columns.placement().among(context.comm);
}

double rounding_shift(double bound) { return std::ldexp(1.5, std::ilogb(std::clamp(bound, 1e-200, 1e300)) + 2); }

void visit_own_pieces(const Columns& columns, const Context& context, const std::function<void(Range)>& visit) {
    context.stop_if_requested();
    const Placement placement = passing_ranks(columns, context);
    const Communicator& comm = placement.owners();
    const std::vector<Range> pieces =
        placement.own_pieces(columns.is_sparse() ? sparse_piece_width : piece_width(columns.rows()));
    const DividedWork divided(comm.size());
    comm.agree([&] { parallel_for(std::ssize(pieces), context.threads, [&](Index i) { visit(pieces[i]); }); });
}

Matrix per_column(const Columns& columns, Index height, const Context& context,
                  const std::function<void(Range, MatrixRef)>& fill) {
    Matrix result = large_matrix(height, columns.cols());
    visit_own_pieces(columns, context, [&](Range piece) { fill(piece, result.middleCols(piece.begin, piece.size())); });
    const Placement placement = passing_ranks(columns, context);
    placement.owners().gather_in_place(std::as_writable_bytes(std::span(result.data(), result.size())),
                                       placement.byte_parts(height * sizeof(double)));
    return result;
}

Matrix sum_over_pieces(const Columns& columns, Index rows, Index width, double bound, const Context& context,
                       const std::function<void(Range, Matrix&)>& term) {
    ExactSum sum(rows, width, bound);
    visit_own_pieces(columns, context, [&](Range piece) {
        Matrix own = Matrix::Zero(rows, width);
        term(piece, own);
        sum.add(own);
    });
    return std::move(sum).total(passing_ranks(columns, context).owners());
}

Columns stored(const Columns& columns, const Context& context) {
    if (columns.is_stored()) return columns;
    if (columns.is_sparse()) return stored_sparse(columns, context.threads).with_squares(columns.known_squares());
    const auto fill = [&](Range piece, MatrixRef out) { columns.read(indices_in(piece), out); };
    return Columns(columns.is_shared_out()
                       ? Shares<double>::filled(columns.rows(), columns.placement(), context.threads, fill)
                       : Shares<double>(std::make_shared<Matrix>(per_column(columns, columns.rows(), context, fill)),
                                        columns.placement()))
        .with_squares(columns.known_squares());
}

double own_bytes(const Columns& columns) {
    return sizeof(double) * static_cast<double>(columns.rows() * columns.cols()) / columns.owners().size();
}

Columns stored_if_small(const Columns& columns, int threads) {
    return !columns.is_sparse() && own_bytes(columns) <= small_share_bytes ? stored(columns, {.threads = threads})
                                                                           : columns;
}

Moments moments_of(const Columns& columns, int threads) {
    const Matrix found = per_column(columns, 3, {.threads = threads}, [&](Range piece, MatrixRef out) {
        if (columns.is_sparse()) {
            for (Index i = 0; const SparseColumn& column : columns.gather_sparse(indices_in(piece)))
                out.col(i++) = moments_of_sparse(column, columns);
            return;
        }
        // Eigen's order of summation follows the alignment, which in a piece of its own is that in the whole matrix.
        Matrix values = columns.gather(indices_in(piece));
        for (Index i = 0; i < piece.size(); ++i) {
            auto column = values.col(i).array();
            const double origin = column[0];
            column -= origin;
            const double mean = column.mean();
            column -= mean;
            out.col(i) << origin, mean, values.col(i).squaredNorm();
        }
    });
    return {found.row(0), found.row(1), found.row(2)};
}

Vector squared_lengths_of(const Columns& columns, int threads) {
    if (columns.known_squares()) return *columns.known_squares();
    const auto measure = [&](Range piece, MatrixRef out) {
        if (columns.is_sparse()) {
            for (Index i = 0; const SparseColumn& column : columns.gather_sparse(indices_in(piece)))
                out(0, i++) = squared_length_about(column, columns, 0);
            return;
        }
        columns.for_each(indices_in(piece), [&](Index i, const auto& column) { out(0, i) = column.squaredNorm(); });
    };
    return per_column(columns, 1, {.threads = threads}, measure).transpose();
}

Columns unit_columns(const Columns& columns, bool centre, int threads) {
    Moments moments = centre ? moments_of(columns, threads) : Moments{{}, {}, squared_lengths_of(columns, threads)};
    const auto squares = std::make_shared<const Vector>((moments.squared_lengths.array() > 0).cast<double>());
    if (!centre && columns.known_squares() && *squares == moments.squared_lengths) return columns;
    return columns
        .shifted(std::move(moments.origins), std::move(moments.means),
                 moments.squared_lengths.unaryExpr([](double x) { return x > 0 ? 1 / std::sqrt(x) : 0; }))
        .with_squares(squares);
}

std::uint64_t checksum_of_columns(const Columns& columns) {
    MatrixChecksum checksum(columns.rows());
    columns.for_each_fetched(indices(columns.owners().is_coordinator() ? columns.cols() : 0),
                             [&](Index, const auto& column) { checksum.add(column); });
    std::uint64_t digest = checksum.value();
    columns.owners().broadcast(std::as_writable_bytes(std::span(&digest, 1)));
    return digest;
}

std::uint64_t fingerprint_of(const Columns& columns, int threads) {
    constexpr int spare_bits = 11;  // a double holds the others
    const auto of_numbers = [](const auto& numbers, std::uint64_t previous) {
        return checksum({reinterpret_cast<const char*>(numbers.data()), numbers.size() * sizeof(*numbers.data())},
                        previous);
    };
    return checksum_of_matrix(per_column(columns, 1, {.threads = threads}, [&](Range piece, MatrixRef out) {
        if (!columns.is_sparse()) {
            return columns.for_each(indices_in(piece), [&](Index i, const Eigen::Ref<const Vector>& column) {
                out(0, i) = static_cast<double>(of_numbers(column, 0) >> spare_bits);
            });
        }
        for (Index i = 0; const SparseColumn& column : columns.gather_sparse(indices_in(piece))) {
            const std::uint64_t of_terms =
                of_numbers(std::array{column.scale, column.base}, of_numbers(column.trend, 0));
            out(0, i++) =
                static_cast<double>(of_numbers(*column.rows, of_numbers(*column.values, of_terms)) >> spare_bits);
        }
    }));
}

std::vector<Record> share_passing_tasks(const Columns& columns, const Context& context, const std::string& stage,
                                        Index count, const std::function<Record(Index, const Context&)>& task) {
    // A task stores its own rows of sparse columns, and one such copy at a time is enough.
    if (columns.is_shared_out() || (columns.is_sparse() && context.comm.size() == 1))
        return do_tasks_together(context, stage, count, [&](Index i) { return task(i, context.quiet()); });
    return share_tasks(context, stage, count, [&](Index i) { return task(i, context.serial()); });
}

}  // namespace covey
