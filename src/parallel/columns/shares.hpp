#pragma once

#include "core/large_matrix.hpp"
#include "parallel/columns/placement.hpp"
#include "parallel/tasks.hpp"

#include <cstring>
#include <utility>

namespace covey {

/// A dense matrix of which each rank stores some columns. Making one is collective over its owners. Reading is not, and
/// is safe on any thread. Copies share the numbers.
template <class Scalar>
class Shares {
public:
    using Values = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
    using View = Eigen::Ref<const Values>;

    /// This process holds all of it.
    explicit Shares(Values whole = {})
        : own_(std::make_shared<Values>(std::move(whole))), placement_(Owners(), {{0, own_->cols()}}) {}

    /// `own` has all rows even if it has no column.
    Shares(std::shared_ptr<Values> own, Placement placement)
        : own_(std::move(own)),
          placement_(std::move(placement)),
          listing_(placement_.owners().publish([own = own_](std::span<const Index> places) {
              const std::size_t length = own->rows() * sizeof(Scalar);
              std::string bytes;
              bytes.reserve(places.size() * length + Owners::trailer_bytes);
              for (const Index place : places) bytes.append(reinterpret_cast<const char*>(&(*own)(0, place)), length);
              return bytes;
          })) {}

    /// Each rank calls `fill` for its own pieces.
    static Shares filled(Index rows, Index columns, const Owners& owners, int threads,
                         const std::function<void(Range, Eigen::Ref<Values>)>& fill) {
        owners.free_retired();
        const std::vector<Range> all = pieces_of(rows, columns);
        const std::vector<Range> pieces = own_pieces(all, owners.comm());
        const Range held = pieces.empty() ? Range() : Range{pieces.front().begin, pieces.back().end};
        auto own = std::make_shared<Values>();
        owners.comm().agree([&] {
            *own = large_matrix<Values>(rows, held.size());
            parallel_for(std::ssize(pieces), threads, [&](Index i) {
                fill(pieces[i], own->middleCols(pieces[i].begin - held.begin, pieces[i].size()));
            });
        });
        return {std::move(own), Placement::even(owners, all)};
    }

    [[nodiscard]] Index rows() const { return own_->rows(); }
    [[nodiscard]] Index cols() const { return placement_.size(); }
    [[nodiscard]] const Owners& owners() const { return placement_.owners(); }

    /// Asks for columns, which travel until they are taken.
    [[nodiscard]] Fetch order(std::span<const Index> columns) const { return {placement_, listing_, columns}; }

    void take(Fetch fetch, Eigen::Ref<Values> out) const {
        const std::size_t length = rows() * sizeof(Scalar);
        if (length == 0) return;
        for (std::size_t i = 0; i < fetch.here.places.size(); ++i)
            std::memcpy(&out(0, fetch.here.positions[i]), &(*own_)(0, fetch.here.places[i]), length);
        for (auto& [holder, parcel] : fetch.remote) {
            const std::string bytes = parcel.bytes.get();
            for (std::size_t i = 0; i < parcel.positions.size(); ++i)
                std::memcpy(&out(0, parcel.positions[i]), bytes.data() + i * length, length);
        }
    }

    void read(std::span<const Index> columns, Eigen::Ref<Values> out) const {
        constexpr Index cells_under_way = Index{1} << 20;
        for (const Range part : blocks_of(std::ssize(columns), ceil_div(cells_under_way, rows() + 1)))
            take(order(columns.subspan(part.begin, part.size())), out.middleCols(part.begin, part.size()));
    }

    [[nodiscard]] Values gather(std::span<const Index> columns) const {
        Values gathered = large_matrix<Values>(rows(), std::ssize(columns));
        read(columns, gathered);
        return gathered;
    }

    /// The first number of the columns, if this rank holds them side by side; otherwise null.
    [[nodiscard]] const Scalar* in_place(Range columns) const {
        const std::optional<Index> place = placement_.place_here(columns);
        return place ? own_->data() + *place * rows() : nullptr;
    }

    /// Visits the ranges in turn. The next one travels during each visit.
    void sweep(const std::vector<Range>& ranges, const std::function<void(Range, const View&)>& visit) const {
        const auto order_at = [&](std::size_t i) {
            return order(i < ranges.size() && in_place(ranges[i]) == nullptr ? indices_in(ranges[i])
                                                                             : std::vector<Index>());
        };
        Values buffer;
        Fetch next = order_at(0);
        for (std::size_t i = 0; i < ranges.size(); ++i) {
            Fetch present = std::exchange(next, order_at(i + 1));
            const Scalar* first = in_place(ranges[i]);
            if (first == nullptr) {
                buffer.resize(rows(), ranges[i].size());
                take(std::move(present), buffer);
                first = buffer.data();
            }
            visit(ranges[i], Eigen::Map<const Values>(first, rows(), ranges[i].size()));
        }
    }

    /// The whole matrix, without a copy if this is its only holder.
    [[nodiscard]] Values release() && {
        if (owners().are_several() || own_.use_count() > 1) return gather(indices(cols()));
        return std::move(*own_);
    }

private:
    std::shared_ptr<Values> own_;
    Placement placement_;
    Owners::Listing listing_;
};

}  // namespace covey
