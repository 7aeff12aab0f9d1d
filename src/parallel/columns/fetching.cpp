// The calls of `Columns` that bring other ranks' columns.
#include "parallel/columns/basis.hpp"
#include "parallel/columns/columns.hpp"

#include <cmath>

namespace covey {

double Columns::column_bytes() const {
    if (!is_sparse()) return sizeof(double) * static_cast<double>(rows_);
    constexpr double entry_bytes = sizeof(double) + sizeof(std::int32_t);
    return entry_bytes * density_ * static_cast<double>(rows_) + sizeof(SparseColumn) +
           sizeof(double) * static_cast<double>(basis_ ? basis_->size() : 0);
}

Columns Columns::fetched(std::vector<Index> wanted, int threads) const {
    if (!is_shared_out()) return *this;
    if (!is_sparse()) {
        const Reader own = std::bind_front(&Columns::read, this);
        return Columns(Shares<double>::fetched(rows_, placement_, own, std::move(wanted), threads))
            .with_squares(squares_);
    }
    const HeldColumns held(std::move(wanted));
    const auto copies = std::make_shared<SparseColumns>(held.list().size());
    exchange_columns(
        placement_, held.list(), column_bytes(), threads,
        [&](std::span<const Index> columns) { return pack_sparse(gather_sparse(columns)); },
        [&](Range places, std::string_view bytes) {
            unpack_sparse(bytes, std::span(*copies).subspan(places.begin, places.size()));
        });
    return Columns(rows_, placement_.among({}), reader_of(copies, held), density_, basis_).with_squares(squares_);
}

Columns Columns::broadcast(std::vector<Index> wanted, int threads) const {
    if (!is_shared_out() || is_sparse()) return fetched(std::move(wanted), threads);
    const Reader own = std::bind_front(&Columns::read, this);
    return Columns(Shares<double>::broadcast(rows_, placement_, own, std::move(wanted), threads))
        .with_squares(squares_);
}

Matrix Columns::gather_on_all(const std::vector<Index>& columns) const {
    if (!is_shared_out()) return gather(columns);
    Columns copies = broadcast(columns);
    const bool is_in_order = std::ranges::adjacent_find(columns, std::greater_equal()) == columns.end();
    return is_in_order && copies.stored_ ? std::move(*copies.stored_).release().value() : copies.gather(columns);
}

Matrix Columns::release() && {
    std::optional<Matrix> own = stored_.use_count() == 1 ? std::move(*stored_).release() : std::nullopt;
    return own ? std::move(*own) : whole();
}

void Columns::fetch_in_turn(std::span<const Index> wanted,
                            const std::function<void(Range, const Columns&)>& visit) const {
    if (!is_shared_out()) return visit({0, std::ssize(wanted)}, *this);
    constexpr double turn_bytes = 4e6;
    const Index turns =
        owners().max(static_cast<Index>(std::ceil(static_cast<double>(wanted.size()) * column_bytes() / turn_bytes)));
    for (Index turn = 0; turn < turns; ++turn) {
        const Range some = even_share(std::ssize(wanted), turn, turns);
        const Columns at_hand = fetched({wanted.begin() + some.begin, wanted.begin() + some.end});
        owners().agree([&] { visit(some, at_hand); });
    }
}

void Columns::for_each_fetched(std::span<const Index> wanted, const Visitor& visit) const {
    fetch_in_turn(wanted, [&](Range some, const Columns& at_hand) {
        at_hand.for_each(wanted.subspan(some.begin, some.size()),
                         [&](Index i, const Eigen::Ref<const Vector>& column) { visit(some.begin + i, column); });
    });
}

Columns Columns::with_columns(std::vector<Index> columns, int threads) const {
    const Placement placement(owners(), std::ssize(columns), placement_.width());
    if (placement.size() == cols() && columns == indices(cols())) return *this;
    const auto squares = squares_ ? std::make_shared<const Vector>((*squares_)(columns)) : nullptr;
    const auto own = std::make_shared<const std::vector<Index>>(columns.begin() + placement.own().begin,
                                                                columns.begin() + placement.own().end);
    std::vector<Index> foreign = *own;
    std::erase_if(foreign, [&](Index column) { return placement_.own().contains(column); });
    // Passes each run of the chosen columns that has one source.
    const auto by_source = [from = *this, copies = fetched(std::move(foreign), threads), own,
                            held = HeldColumns(placement.own())](std::span<const Index> chosen, const auto& visit) {
        std::vector<Index> numbers(chosen.size());
        std::ranges::transform(chosen, numbers.begin(), [&](Index column) { return (*own)[held.place_of(column)]; });
        const auto is_here = [&](Index i) { return from.placement_.own().contains(numbers[i]); };
        for (Index begin = 0, end = 0; begin < std::ssize(numbers); begin = end) {
            while (end < std::ssize(numbers) && is_here(end) == is_here(begin)) ++end;
            visit(is_here(begin) ? from : copies, std::span(numbers).subspan(begin, end - begin), begin);
        }
    };
    if (is_sparse()) {
        const auto read = [by_source](std::span<const Index> chosen) {
            SparseColumns found;
            by_source(chosen, [&](const Columns& source, std::span<const Index> run, Index) {
                std::ranges::move(source.gather_sparse(run), std::back_inserter(found));
            });
            return found;
        };
        return Columns(rows_, placement, read, density_, basis_).with_squares(squares);
    }
    const auto read = [by_source](std::span<const Index> chosen, MatrixRef out) {
        by_source(chosen, [&](const Columns& source, std::span<const Index> run, Index first) {
            source.read(run, out.middleCols(first, std::ssize(run)));
        });
    };
    return Columns(rows_, placement, read).with_squares(squares);
}

Matrix regrouped(const Columns& columns, std::span<const Index> chosen, const Placement& placement) {
    const auto own = chosen.subspan(placement.own().begin, placement.own().size());
    Matrix values = large_matrix(columns.rows(), std::ssize(own));
    columns.fetch_in_turn(own, [&](Range some, const Columns& at_hand) {
        at_hand.read(own.subspan(some.begin, some.size()), values.middleCols(some.begin, some.size()));
    });
    return values;
}

}  // namespace covey
