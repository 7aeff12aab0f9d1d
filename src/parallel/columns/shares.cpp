#include "parallel/columns/shares.hpp"

#include "core/work_counter.hpp"

#include <cstring>
#include <stdexcept>

namespace covey {

template <class Scalar>
Shares<Scalar>::Shares(Values whole)
    : values_(std::make_shared<Values>(std::move(whole))),
      placement_({}, values_->cols(), piece_width(values_->rows())),
      held_(placement_.own()) {}

template <class Scalar>
Shares<Scalar> Shares<Scalar>::filled(Index rows, const Placement& placement, int threads,
                                      const std::function<void(Range, Eigen::Ref<Values>)>& fill) {
    const std::vector<Range> pieces = placement.own_pieces(piece_width(rows));
    const auto own = std::make_shared<Values>();
    const DividedWork divided(placement.owners().size());
    placement.owners().agree([&] {
        *own = large_matrix<Values>(rows, placement.own().size());
        parallel_for(std::ssize(pieces), threads, [&](Index i) {
            fill(pieces[i], own->middleCols(pieces[i].begin - pieces.front().begin, pieces[i].size()));
        });
    });
    return {own, placement};
}

template <class Scalar>
Shares<Scalar> Shares<Scalar>::fetched(Index rows, const Placement& placement, const Reader& read,
                                       std::vector<Index> wanted, int threads) {
    const HeldColumns held(std::move(wanted));
    const auto values = std::make_shared<Values>(rows, std::ssize(held.list()));
    const auto pack = [&](std::span<const Index> columns) {
        std::string bytes(columns.size() * rows * sizeof(Scalar), '\0');
        read(columns, Eigen::Map<Values>(reinterpret_cast<Scalar*>(bytes.data()), rows, std::ssize(columns)));
        return bytes;
    };
    const auto unpack = [&](Range places, std::string_view bytes) {
        std::memcpy(values->data() + places.begin * rows, bytes.data(), bytes.size());
    };
    exchange_columns(placement, held.list(), static_cast<double>(rows * sizeof(Scalar)), threads, pack, unpack);
    return {values, placement.among({}), held};
}

template <class Scalar>
Shares<Scalar> Shares<Scalar>::broadcast(Index rows, const Placement& placement, const Reader& read,
                                         std::vector<Index> wanted, int threads) {
    const Communicator& comm = placement.owners();
    const HeldColumns held(std::move(wanted));
    const auto values = std::make_shared<Values>(large_matrix<Values>(rows, std::ssize(held.list())));
    std::vector<Range> parts = placement.parts_of(held.list());
    const std::vector<Range> pieces = pieces_of(rows, parts[comm.rank()].size());
    comm.agree([&] {
        parallel_for(std::ssize(pieces), threads, [&](Index i) {
            const Index first = parts[comm.rank()].begin + pieces[i].begin;
            read(std::span(held.list()).subspan(first, pieces[i].size()), values->middleCols(first, pieces[i].size()));
        });
    });
    const Index length = rows * Index{sizeof(Scalar)};
    for (Range& part : parts) part = {part.begin * length, part.end * length};
    comm.gather_in_place(std::as_writable_bytes(std::span(values->data(), values->size())), parts);
    return {values, placement.among({}), held};
}

template <class Scalar>
Shares<Scalar> Shares<Scalar>::fetched(std::vector<Index> wanted, int threads) const {
    if (placement_.owners().size() == 1) return *this;
    return fetched(rows(), placement_, std::bind_front(&Shares::read, this), std::move(wanted), threads);
}

template <class Scalar>
Shares<Scalar> Shares<Scalar>::broadcast(std::vector<Index> wanted, int threads) const {
    if (placement_.owners().size() == 1) return *this;
    return broadcast(rows(), placement_, std::bind_front(&Shares::read, this), std::move(wanted), threads);
}

template <class Scalar>
Eigen::Map<const typename Shares<Scalar>::Values> Shares<Scalar>::view(Range columns) const {
    if (columns.size() == 0) return {nullptr, rows(), 0};
    if (held_.place_of(columns.end - 1) - held_.place_of(columns.begin) + 1 != columns.size())
        throw std::logic_error("only a part of a range of columns was fetched");
    return {(*this)[columns.begin], rows(), columns.size()};
}

template <class Scalar>
void Shares<Scalar>::read(std::span<const Index> columns, Eigen::Ref<Values> out) const {
    for (Index i = 0; i < std::ssize(columns); ++i) std::copy_n((*this)[columns[i]], rows(), out.col(i).data());
}

template <class Scalar>
typename Shares<Scalar>::Values Shares<Scalar>::gather(std::span<const Index> columns) const {
    Values gathered = large_matrix<Values>(rows(), std::ssize(columns));
    read(columns, gathered);
    return gathered;
}

template <class Scalar>
std::optional<typename Shares<Scalar>::Values> Shares<Scalar>::release() && {
    if (placement_.owners().size() > 1 || values_.use_count() > 1) return std::nullopt;
    return std::move(*values_);
}

template class Shares<double>;
template class Shares<std::int32_t>;
template class Shares<std::uint16_t>;

}  // namespace covey
