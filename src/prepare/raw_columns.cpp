#include "prepare/raw_columns.hpp"

#include "parallel/column_pass.hpp"
#include "prepare/samples.hpp"

#include <utility>

namespace covey {
namespace {

Spread spread_of_sparse(const SparseColumn& column, Index rows) {
    if (column.filled() == rows) return spread_of(column.stored().matrix());
    return {rows, 0, std::accumulate(column.values->begin(), column.values->end(), 0.0),
            column.stored().square().sum()};
}

void keep_rows(const std::vector<Index>& kept, Matrix& values) {
    const Index rows = std::ssize(kept);
    const Index columns = values.cols();
    // Compacted where it lies; only one long row can then shrink without a copy.
    Vector cells(rows);
    for (Index column = 0; column < columns; ++column) {
        for (Index row = 0; row < rows; ++row) cells[row] = values(kept[row], column);
        std::copy(cells.begin(), cells.end(), values.data() + column * rows);
    }
    values.resize(1, values.size());
    values.conservativeResize(1, rows * columns);
    values.resize(rows, columns);
}

}  // namespace

RawColumns::RawColumns(Matrix whole)
    : dense_(std::make_shared<Matrix>(std::move(whole))), placement_(Owners(), {{0, dense_->cols()}}) {
    publish(dense_->rows());
}

RawColumns::RawColumns(Share share, const Owners& owners)
    : dense_(std::make_shared<Matrix>(std::move(share.values))), placement_(owners, share.runs) {
    publish(dense_->rows());
}

RawColumns::RawColumns(Index rows, SparseColumns own, const Placement& placement)
    : sparse_(std::make_shared<SparseColumns>(std::move(own))), placement_(placement) {
    publish(rows);
}

void RawColumns::publish(Index rows) {
    own_ = placement_.own();
    if (dense_) {
        all_ = Columns(Shares<double>(dense_, placement_));
        return;
    }
    Index filled = 0;
    for (const SparseColumn& column : *sparse_) filled += column.filled();
    const Owners& owners = placement_.owners();
    const double density =
        static_cast<double>(owners.comm().sum(filled)) / static_cast<double>(1 + rows * placement_.size());
    all_ = Columns(rows, placement_.size(), owners, publish_sparse(sparse_, placement_), density);
}

void RawColumns::visit_own(const std::function<void(Index, const Eigen::Ref<const Vector>&)>& visit) const {
    comm().agree([&] {
        for (Index place = 0; place < std::ssize(own_); ++place) visit(own_[place], dense_->col(place));
    });
}

void RawColumns::change_own(int threads, const std::function<void(Index)>& change) {
    comm().barrier();  // no rank is reading any more
    comm().agree([&] { for_each_column(std::ssize(own_), threads, change); });
}

void RawColumns::change_columns(int threads, const std::function<void(Index, Eigen::Ref<Vector>)>& change) {
    change_own(threads, [&](Index place) { change(own_[place], dense_->col(place)); });
}

void RawColumns::standardise(const std::vector<Spread>& spreads, int threads) {
    change_own(threads, [&](Index place) {
        const Spread& spread = spreads[own_[place]];
        const double deviation = spread.variance() > 0 ? std::sqrt(spread.variance()) : 1;
        if (dense_) {
            dense_->col(place).array() = (dense_->col(place).array() - spread.mean()) / deviation;
        } else {
            (*sparse_)[place].base = -spread.mean() / deviation;
            (*sparse_)[place].scale = 1 / deviation;
        }
    });
}

void RawColumns::keep_samples(const std::vector<Index>& kept, Description& description) {
    if (dense_) {
        comm().barrier();
        keep_rows(kept, *dense_);
    } else {
        const Columns chosen = all_.with_rows(kept);
        change_own(1, [&](Index place) { (*sparse_)[place] = chosen.gather_sparse({&own_[place], 1}).front(); });
    }
    publish(std::ssize(kept));
    covey::keep_samples(kept, description);
}

void RawColumns::release(Variables& variables, bool keep_covariates) {
    const std::vector<Index> kept = variables.release(keep_covariates);
    if (std::ssize(kept) == cols()) return;
    std::vector<Placement::Run> runs;
    std::vector<Index> places;
    for (const Index column : kept) {
        const auto [holder, place] = placement_.locate(column);
        if (runs.empty() || runs.back().holder != holder) runs.push_back({holder, 0});
        ++runs.back().length;
        if (holder == comm().rank()) places.push_back(place);
    }
    comm().barrier();
    if (dense_) {
        keep_columns(places, *dense_);
    } else {
        for (std::size_t i = 0; i < places.size(); ++i) (*sparse_)[i] = (*sparse_)[places[i]];
        sparse_->resize(places.size());
    }
    placement_ = Placement(placement_.owners(), runs);
    publish(rows());
}

std::vector<Spread> RawColumns::spreads(int threads) const {
    // Each rank adds zeros for the others' columns.
    Matrix sums = Matrix::Zero(4, cols());
    for_each_column(std::ssize(own_), threads, [&](Index place) {
        const Spread spread = dense_ ? spread_of(dense_->col(place)) : spread_of_sparse((*sparse_)[place], rows());
        sums.col(own_[place]) << static_cast<double>(spread.observed), spread.origin, spread.sum, spread.sum_of_squares;
    });
    comm().sum_in_place(std::span(sums.data(), sums.size()));
    std::vector<Spread> found;
    found.reserve(cols());
    for (const auto own : sums.colwise()) found.push_back({static_cast<Index>(own[0]), own[1], own[2], own[3]});
    return found;
}

std::vector<Index> RawColumns::missing_in_each_row() const {
    Eigen::ArrayXd counts = Eigen::ArrayXd::Zero(rows());
    if (dense_) visit_own([&](Index, const auto& cells) { counts += cells.array().isNaN().template cast<double>(); });
    comm().sum_in_place(std::span(counts.data(), counts.size()));
    return {counts.begin(), counts.end()};
}

Matrix RawColumns::into_matrix() && { return std::move(*dense_); }

Sample RawColumns::into_sample(int threads) && {
    if (whole() != nullptr) return Sample(std::move(*dense_), threads);
    if (sparse_) return {all_, threads};
    const Moments moments = moments_of(all_, threads);
    change_columns(threads, [&](Index column, Eigen::Ref<Vector> cells) {
        cells.array() = (cells.array() - moments.origins[column]) - moments.means[column];
    });
    return Sample::from_centred(std::move(all_), moments.origins + moments.means);
}

}  // namespace covey
