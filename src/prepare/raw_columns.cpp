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

RawColumns::RawColumns(Matrix whole) : dense_(std::make_shared<Matrix>(std::move(whole))) {
    settle(dense_->rows(), {{0, dense_->cols()}}, {});
}

RawColumns::RawColumns(Share share, const Communicator& owners)
    : dense_(std::make_shared<Matrix>(std::move(share.values))) {
    settle(dense_->rows(), share.runs, owners);
}

RawColumns::RawColumns(Index rows, SparseColumns own, const std::vector<Share::Run>& runs, const Communicator& owners)
    : sparse_(std::make_shared<SparseColumns>(std::move(own))) {
    settle(rows, runs, owners);
}

void RawColumns::settle(Index rows, const std::vector<Share::Run>& runs, const Communicator& owners) {
    // With the ranks' columns side by side, each has this number.
    std::vector<Index> counts(owners.size());
    for (const auto& [holder, length] : runs) counts[holder] += length;
    const Placement dealt(owners, counts);
    std::vector<Index> numbers;
    std::ranges::fill(counts, 0);
    for (const auto& [holder, length] : runs) {
        for (Index i = 0; i < length; ++i) numbers.push_back(dealt.of(holder).begin + counts[holder]++);
    }
    const Placement grid(owners, dealt.size(), dense_ ? piece_width(rows) : sparse_piece_width);
    const bool moves = owners.any(grid.own() != dealt.own() || !std::ranges::is_sorted(numbers));
    if (dense_) {
        if (moves) *dense_ = regrouped(Columns(Shares<double>(dense_, dealt)), numbers, grid);
        all_ = Columns(Shares<double>(dense_, grid));
        return;
    }
    Index filled = 0;
    for (const SparseColumn& column : *sparse_) filled += column.filled();
    const double density = static_cast<double>(owners.sum(filled)) / static_cast<double>(1 + rows * grid.size());
    if (moves) {
        const std::vector<Index> own(numbers.begin() + grid.own().begin, numbers.begin() + grid.own().end);
        *sparse_ =
            Columns(rows, dealt, reader_of(sparse_, HeldColumns(dealt.own())), density).fetched(own).gather_sparse(own);
    }
    all_ = Columns(rows, grid, reader_of(sparse_, HeldColumns(grid.own())), density);
}

void RawColumns::visit_own(const std::function<void(Index, const Eigen::Ref<const Vector>&)>& visit) const {
    comm().agree([&] {
        for (Index place = 0; place < own().size(); ++place) visit(own().begin + place, dense_->col(place));
    });
}

void RawColumns::change_own(int threads, const std::function<void(Index)>& change) {
    comm().agree([&] { for_each_column(own().size(), threads, change); });
}

void RawColumns::change_columns(int threads, const std::function<void(Index, Eigen::Ref<Vector>)>& change) {
    change_own(threads, [&](Index place) { change(own().begin + place, dense_->col(place)); });
}

void RawColumns::standardise(const std::vector<Spread>& spreads, int threads) {
    change_own(threads, [&](Index place) {
        const Spread& spread = spreads[own().begin + place];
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
        keep_rows(kept, *dense_);
    } else {
        const Columns chosen = all_.with_rows(kept);
        change_own(
            1, [&](Index place) { (*sparse_)[place] = chosen.gather_sparse(std::array{own().begin + place}).front(); });
    }
    settle(std::ssize(kept), runs_of(all_.placement()), Communicator(comm()));
    covey::keep_samples(kept, description);
}

void RawColumns::release(Variables& variables, bool keep_covariates) {
    const std::vector<Index> kept = variables.release(keep_covariates);
    if (std::ssize(kept) == cols()) return;
    std::vector<Share::Run> runs;
    for (const Range part : all_.placement().parts_of(kept))
        runs.push_back({static_cast<int>(runs.size()), part.size()});
    std::vector<Index> places;
    for (const Index column : kept) {
        if (own().contains(column)) places.push_back(column - own().begin);
    }
    if (dense_) {
        keep_columns(places, *dense_);
    } else {
        for (std::size_t i = 0; i < places.size(); ++i) (*sparse_)[i] = (*sparse_)[places[i]];
        sparse_->resize(places.size());
    }
    settle(rows(), runs, Communicator(comm()));
}

std::vector<Spread> RawColumns::spreads(int threads) const {
    std::vector<Spread> found(cols());
    for_each_column(own().size(), threads, [&](Index place) {
        found[own().begin + place] =
            dense_ ? spread_of(dense_->col(place)) : spread_of_sparse((*sparse_)[place], rows());
    });
    comm().gather_in_place(std::as_writable_bytes(std::span(found)), all_.placement().byte_parts(sizeof(Spread)));
    return found;
}

std::vector<Index> RawColumns::missing_in_each_row(const std::vector<Index>& columns) const {
    Eigen::ArrayXd counts = Eigen::ArrayXd::Zero(rows());
    for (const Index column : columns) {
        if (dense_ && own().contains(column))
            counts += dense_->col(column - own().begin).array().isNaN().cast<double>();
    }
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
