#include "solvers/gram_spectrum.hpp"

#include "core/random.hpp"

namespace covey {

GramSpectrum::GramSpectrum(Columns root, const Context& context, Diagonal diagonal, Index wanted)
    : root_(std::move(root)), diagonal_(diagonal) {
    extend(wanted, context);
}

std::vector<GramSpectrum> GramSpectrum::of_each(const std::vector<Columns>& roots, const Context& context,
                                                Diagonal diagonal, Index wanted) {
    std::vector<GramSpectrum> spectra;
    for (const Columns& root : roots) spectra.push_back({diagonal, root});
    std::vector<GramSpectrum*> direct;
    for (GramSpectrum& spectrum : spectra)
        spectrum.iterated_count(wanted) > 0 ? spectrum.extend(wanted, context) : direct.push_back(&spectrum);
    solve(direct, context);
    return spectra;
}

Index GramSpectrum::iterated_count(Index wanted) const {
    constexpr Index fewest_pairs = 64;  // narrower blocks multiply slowly
    constexpr Index vector_lanes = 8;
    constexpr Index fewest_blocks = 4;  // that the iteration has room for
    const Index count = std::max(fewest_pairs, ceil_div(wanted, vector_lanes) * vector_lanes);
    return order() > std::max(largest_solved_order, fewest_blocks * count) ? count : 0;
}

void GramSpectrum::extend(Index wanted, const Context& context) {
    if (is_complete() || values().size() >= wanted) return;
    if (iterated_count(wanted) == 0) return solve({this}, context);
    IteratedPairs found = leading_pairs(iterated_count(wanted), context);
    adopt(std::move(found.pairs), 1e-6);
    is_steady_ = found.is_steady;
}

void GramSpectrum::adopt(Eigenpairs pairs, double negligible_share) {
    pairs_ = std::move(pairs);
    is_steady_ = true;
    forget_coordinates();
    const double negligible = negligible_share * pairs_.values[0];
    pairs_.values = (pairs_.values.array() > negligible).select(pairs_.values, 0);
}

void GramSpectrum::solve(const std::vector<GramSpectrum*>& spectra, const Context& context) {
    const Communicator& comm = context.comm;
    const auto solver_of = [&](Index i) { return static_cast<int>(i % comm.size()); };
    std::vector<Eigenpairs> found(spectra.size());
    for (Index i = 0; i < std::ssize(spectra); ++i) {
        Matrix gram = spectra[i]->gram(context);
        if (solver_of(i) == comm.rank()) found[i].vectors = std::move(gram);
    }
    comm.agree([&] {
        parallel_for(std::ssize(found), context.threads, [&](Index i) {
            if (solver_of(i) == comm.rank()) found[i] = symmetric_eigenpairs(std::move(found[i].vectors));
        });
    });
    for (Index i = 0; i < std::ssize(spectra); ++i) {
        broadcast_pairs(found[i], spectra[i]->order(), spectra[i]->order(), solver_of(i), comm);
        spectra[i]->adopt(std::move(found[i]), 1e-12);
    }
}

void GramSpectrum::extend_below(double edge, const Context& context) {
    while (!is_complete() && values()[values().size() * 7 / 8] > edge) extend(2 * values().size(), context);
}

/// Its upper triangle.
Matrix GramSpectrum::gram(const Context& context) const {
    if (is_wide()) return row_products(root_, {0, root_.rows()}, context).transpose();
    // Every strip reads the columns before it, which a view would work out again and again.
    Matrix gram = column_products(stored(root_, context), context);
    if (diagonal_ == Diagonal::shared) {
        gram.triangularView<Eigen::Lower>().setZero();
        const Vector largest =
            gram.cwiseAbs().rowwise().maxCoeff().cwiseMax(gram.cwiseAbs().colwise().maxCoeff().transpose());
        gram.diagonal() = largest;
    }
    return gram;
}

IteratedPairs GramSpectrum::leading_pairs(Index count, const Context& context) const {
    Matrix start = Random(context.seed, "eigenvectors").normal_matrix(order(), count);
    if (values().size() > 0) start.leftCols(values().size()) = pairs_.vectors;
    const auto times = [&](const Matrix& vectors) {
        return is_wide() ? row_gram_times(root_, vectors, context) : column_gram_times(root_, vectors, context);
    };
    return leading_eigenpairs(std::move(start), times, context);
}

/// What takes the columns of a wide root to their coordinates.
Matrix GramSpectrum::basis(Index count) const {
    Matrix vectors = pairs_.vectors.leftCols(count);
    for (Index k = 0; k < count; ++k) vectors.col(k) *= values()[k] > 0 ? 1 / std::sqrt(values()[k]) : 0;
    return vectors;
}

void GramSpectrum::keep_coordinates(Index count, const Context& context) {
    count = std::min(count, values().size());
    // Not by a rank's share, since the digits of a product depend on its shape.
    if (is_wide() && count > kept_.rows() && sizeof(double) * static_cast<double>(count * size()) <= small_share_bytes)
        kept_ = stored(coordinates(count), context);
}

Columns GramSpectrum::coordinates(Index count) const {
    if (count > 0 && count <= kept_.rows()) {
        return {count, kept_.placement(), [kept = kept_](std::span<const Index> chosen, MatrixRef out) {
                    kept.for_each(chosen, [&](Index i, const auto& entries) { out.col(i) = entries.head(out.rows()); });
                }};
    }
    return is_wide() ? projected(root_, basis(count)) : Columns(Matrix(pairs_.vectors.leftCols(count).transpose()));
}

Matrix GramSpectrum::coordinates(Index count, const std::vector<Index>& variables, const Context& context) const {
    if (!is_wide()) return pairs_.vectors(variables, Eigen::seqN(0, count)).transpose();
    if (count <= kept_.rows()) return coordinates(count).gather_on_all(variables);
    return products_with(root_.with_columns(variables, context.threads), basis(count), context);
}

Vector GramSpectrum::weighted_squares(const Vector& weights, const Context& context) const {
    const Columns entries = coordinates(weights.size());
    const auto weigh = [&](Range piece, MatrixRef out) {
        out = weights.transpose() * entries.gather(indices_in(piece)).cwiseAbs2();
    };
    return per_column(entries, 1, context, weigh).transpose();
}

Vector GramSpectrum::first_vector(const Context& context) const {
    if (!is_wide()) return pairs_.vectors.col(0);
    return products_with(root_, pairs_.vectors.leftCols(1), context).transpose().normalized();
}

Matrix GramSpectrum::components(Index count, const Context& context) const {
    if (is_wide()) return pairs_.vectors.leftCols(count);
    return combinations_of(root_, pairs_.vectors.leftCols(count).transpose(), context).colwise().normalized();
}

}  // namespace covey
