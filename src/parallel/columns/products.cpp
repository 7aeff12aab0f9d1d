#include "parallel/columns/products.hpp"

#include "core/work_counter.hpp"
#include "kernels/sparse_products.hpp"
#include "kernels/unit_vectors.hpp"
#include "parallel/columns/basis.hpp"
#include "parallel/columns/upper_strips.hpp"

namespace covey {
namespace {

/// Passes the columns' entries a band of rows at a time, so that the band of a dense matrix with `height` numbers for
/// each row stays in cache.
template <class Visit>
void for_each_run(const SparseColumns& columns, Index rows, Index height, const Visit& visit) {
    constexpr Index cached_cells = Index{1} << 15;
    std::vector<Index> passed(columns.size());
    for (const Range band : blocks_of(rows, std::max<Index>(256, cached_cells / (height + 1)))) {
        for (Index j = 0; j < std::ssize(columns); ++j) {
            const std::int32_t* first = columns[j].rows->data() + passed[j];
            Index count = 0;
            while (passed[j] + count < columns[j].filled() && first[count] < band.end) ++count;
            if (count > 0) visit(j, SparseRun{first, columns[j].values->data() + passed[j], count});
            passed[j] += count;
        }
    }
}

/// Makes one strip of X'X.
constexpr Index product_strip_width = 128;  // enough for a matrix product, and still many strips for the ranks

StripTiles product_tiles(Range strip, const Operands& kept) {
    return
        [multiplier = Multiplier(kept.exact, indices_in(strip))](Range rows, const Operands& visitors, MatrixRef out) {
            tile_flops += 2 * visitors.exact.rows() * out.size();
            out = multiplier(visitors.exact, indices_in(rows)).transpose();
        };
}

Eigen::MatrixXf in_single_precision(const Columns& columns, Range piece) {
    Eigen::MatrixXf values(columns.rows(), piece.size());
    columns.for_each(indices_in(piece),
                     [&](Index i, const Eigen::Ref<const Vector>& column) { values.col(i) = column.cast<float>(); });
    return values;
}

/// The sum over the pieces of dense columns, each times the coefficients that it is given.
Matrix single_combinations(const Columns& columns, Index width, const Context& context,
                           const std::function<Eigen::MatrixXf(Range, const Eigen::MatrixXf&)>& coefficients_of) {
    constexpr double longest_column = 32;
    const double bound = longest_column * longest_column * static_cast<double>(columns.cols());
    return sum_over_pieces(columns, columns.rows(), width, bound, context, [&](Range piece, Matrix& sum) {
        const Eigen::MatrixXf values = in_single_precision(columns, piece);
        sum = Eigen::MatrixXf(values * coefficients_of(piece, values)).cast<double>();
    });
}

}  // namespace

Multiplier::Multiplier(Columns columns, const Matrix& vectors)
    : columns_(std::move(columns)), transposed_(vectors.transpose()) {
    if (columns_.is_sparse()) sums_ = transposed_.rowwise().sum();
    if (const Basis* basis = columns_.basis()) with_basis_.noalias() = transposed_ * basis->matrix();
}

Multiplier::Multiplier(Columns columns, std::span<const Index> chosen) : columns_(std::move(columns)) {
    if (!columns_.is_sparse()) {
        transposed_ = columns_.gather(chosen).transpose();
        return;
    }
    const SparseColumns vectors = columns_.gather_sparse(chosen);
    sums_.resize(std::ssize(vectors));
    bases_.resize(sums_.size());
    row_starts_.resize(columns_.rows() + 1);
    for (const SparseColumn& vector : vectors) {
        for (const std::int32_t row : *vector.rows) ++row_starts_[row + 1];
    }
    std::partial_sum(row_starts_.begin(), row_starts_.end(), row_starts_.begin());
    entries_.resize(row_starts_.back());
    std::vector<Index> next = row_starts_;
    for (std::int32_t k = 0; k < sums_.size(); ++k) {
        const SparseColumn& vector = vectors[k];
        bases_[k] = vector.base;
        sums_[k] = static_cast<double>(columns_.rows()) * vector.base + vector.excess();
        for (Index i = 0; i < vector.filled(); ++i)
            entries_[next[(*vector.rows)[i]]++] = {k, vector.scale * (*vector.values)[i]};
    }
    const Basis* basis = columns_.basis();
    if (basis == nullptr) return;
    trends_.resize(sums_.size(), basis->size());
    with_basis_.resizeLike(trends_);
    for (Index k = 0; k < sums_.size(); ++k) {
        trends_.row(k) = vectors[k].scale * vectors[k].trend;
        with_basis_.row(k) = basis->times(vectors[k]);
        sums_[k] += vectors[k].scale * basis->sums().dot(vectors[k].trend);
    }
}

Matrix Multiplier::operator()(const Columns& from, std::span<const Index> columns) const {
    Matrix products(std::max(transposed_.rows(), sums_.size()), std::ssize(columns));
    Matrix buffer;
    for (const Range part : pieces_of(from.is_sparse() ? 1 : from.rows(), products.cols())) {
        const auto some = columns.subspan(part.begin, part.size());
        auto out = products.middleCols(part.begin, part.size());
        if (from.is_sparse()) {
            out = with_sparse(from.gather_sparse(some));
        } else if (std::ranges::adjacent_find(some, [](Index a, Index b) { return b != a + 1; }) == some.end()) {
            out.noalias() = transposed_ * from.view({some.front(), some.back() + 1}, buffer);
        } else {
            out.noalias() = transposed_ * from.gather(some);
        }
    }
    return products;
}

Matrix Multiplier::with_sparse(const SparseColumns& columns) const {
    Matrix products = Matrix::Zero(sums_.size(), std::ssize(columns));
    if (products.size() == 0) return products;
    for_each_run(columns, columns_.rows(), transposed_.rows(), [&](Index j, SparseRun run) {
        double* out = &products(0, j);
        if (row_starts_.empty()) return gather_weighted(run, transposed_.data(), transposed_.rows(), out);
        for (Index i = 0; i < run.count; ++i) {
            for (Index entry = row_starts_[run.rows[i]]; entry < row_starts_[run.rows[i] + 1]; ++entry)
                out[entries_[entry].first] += run.values[i] * entries_[entry].second;
        }
    });
    for (Index j = 0; j < products.cols(); ++j) {
        if (with_basis_.size() > 0) products.col(j) += Vector(with_basis_ * columns[j].trend);
        if (trends_.size() > 0) products.col(j) += Vector(trends_ * columns_.basis()->times_stored(columns[j]));
        products.col(j) = columns[j].scale * products.col(j) + columns[j].base * sums_;
        if (bases_.size() > 0) products.col(j) += columns[j].excess() * bases_;
    }
    return products;
}

Columns projected(const Columns& columns, const Matrix& vectors) {
    return {vectors.cols(), columns.placement(),
            [multiplier = Multiplier(columns, vectors)](std::span<const Index> chosen, MatrixRef out) {
                out = multiplier(chosen);
            }};
}

Matrix products_with(const Columns& columns, const Matrix& vectors, const Context& context) {
    const Multiplier multiplier(columns, vectors);
    return per_column(columns, vectors.cols(), context,
                      [&](Range piece, MatrixRef out) { out = multiplier(indices_in(piece)); });
}

Matrix chosen_products(const Columns& columns, const std::vector<Index>& labels, const Matrix& vectors,
                       const std::vector<std::vector<Index>>& choices, const Context& context) {
    Index height = 1;
    for (const std::vector<Index>& chosen : choices) height = std::max(height, std::ssize(chosen));
    const Vector totals = columns.is_sparse() ? Vector(vectors.colwise().sum()) : Vector();
    const Basis* basis = columns.basis();
    const Matrix with_basis =
        basis != nullptr ? Matrix(basis->matrix().transpose() * vectors) : Matrix(0, vectors.cols());
    return per_column(columns, height, context, [&](Range piece, MatrixRef out) {
        out.setZero();
        std::vector<Index> members = indices_in(piece);
        std::erase_if(members, [&](Index a) { return labels[a] < 0; });
        const auto put = [&](Index member, const auto& product_with) {
            std::ranges::transform(choices[labels[member]], &out(0, member - piece.begin), product_with);
        };
        if (!columns.is_sparse()) {
            return columns.for_each(members, [&](Index i, const Eigen::Ref<const Vector>& column) {
                put(members[i], [&](Index k) { return dot_product(column.data(), &vectors(0, k), column.size()); });
            });
        }
        for (Index i = 0; const SparseColumn& column : columns.gather_sparse(members)) {
            put(members[i++], [&](Index k) {
                return column.base * totals[k] + column.excess_times(vectors.col(k)) +
                       column.scale * column.trend.dot(with_basis.col(k));
            });
        }
    });
}

Matrix combinations_of(const Columns& columns, const Matrix& coefficients, const Context& context) {
    constexpr double largest_entry = 1024;
    const Index height = coefficients.rows();
    const auto term = [&](Range piece, Matrix& sum) {
        const auto own = coefficients.middleCols(piece.begin, piece.size());
        if (!columns.is_sparse()) {
            Matrix buffer;
            sum.noalias() = own * columns.view(piece, buffer).transpose();
            return;
        }
        const SparseColumns sparse = columns.gather_sparse(indices_in(piece));
        Matrix scaled = own;
        Vector base = Vector::Zero(height);
        for (Index j = 0; j < piece.size(); ++j) {
            base += sparse[j].base * own.col(j);
            scaled.col(j) *= sparse[j].scale;
        }
        sum.colwise() = base;
        if (const Basis* basis = columns.basis()) {
            Matrix trends(piece.size(), basis->size());
            for (Index j = 0; j < piece.size(); ++j) trends.row(j) = sparse[j].trend;
            sum.noalias() += Matrix(scaled * trends) * basis->matrix().transpose();
        }
        for_each_run(sparse, columns.rows(), height,
                     [&](Index j, SparseRun run) { scatter_weighted(run, &scaled(0, j), height, sum.data()); });
    };
    const double bound = largest_entry * coefficients.cwiseAbs().rowwise().sum().maxCoeff();
    return sum_over_pieces(columns, height, columns.rows(), bound, context, term).transpose();
}

Matrix row_products(const Columns& columns, Range strip, const Context& context) {
    const Index below = columns.rows() - strip.end;
    const auto bound = static_cast<double>(columns.rows() * columns.cols());
    return sum_over_pieces(columns, strip.size() + below, strip.size(), bound, context, [&](Range piece, Matrix& sum) {
        Matrix buffer;
        const MatrixView values = columns.view(piece, buffer);
        const auto own = values.middleRows(strip.begin, strip.size());
        sum.topRows(strip.size()).selfadjointView<Eigen::Lower>().rankUpdate(own);
        sum.bottomRows(below).noalias() += values.bottomRows(below) * own.transpose();
    });
}

std::vector<Record> reduce_column_products(const Columns& columns, const Context& context,
                                           const std::function<Record(Range, Matrix)>& reduce) {
    return reduce_upper_strips({columns}, columns.cols(), product_strip_width, product_tiles, reduce, context);
}

Matrix column_products(const Columns& columns, const Context& context) {
    return symmetric_matrix({columns}, columns.cols(), product_strip_width, product_tiles, context);
}

Matrix row_gram_times(const Columns& columns, const Matrix& vectors, const Context& context) {
    if (columns.is_sparse()) return combinations_of(columns, products_with(columns, vectors, context), context);
    const Eigen::MatrixXf single = vectors.cast<float>();
    return single_combinations(columns, vectors.cols(), context, [&](Range, const Eigen::MatrixXf& values) {
        return Eigen::MatrixXf(values.transpose() * single);
    });
}

Matrix column_gram_times(const Columns& columns, const Matrix& vectors, const Context& context) {
    if (columns.is_sparse())
        return products_with(columns, combinations_of(columns, vectors.transpose(), context), context).transpose();
    const Eigen::MatrixXf images =
        single_combinations(columns, vectors.cols(), context, [&](Range piece, const Eigen::MatrixXf&) {
            return Eigen::MatrixXf(vectors.middleRows(piece.begin, piece.size()).cast<float>());
        }).cast<float>();
    const auto multiply = [&](Range piece, MatrixRef out) {
        out = Eigen::MatrixXf(images.transpose() * in_single_precision(columns, piece)).cast<double>();
    };
    return per_column(columns, vectors.cols(), context, multiply).transpose();
}

}  // namespace covey
