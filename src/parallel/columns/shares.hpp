#pragma once

#include "core/large_matrix.hpp"
#include "parallel/columns/placement.hpp"
#include "parallel/tasks.hpp"

#include <cstdint>

namespace covey {

/// The storage of dense `Columns`, of ranks and of rounded columns: the numbers that this rank has at hand. Copies
/// share them. What makes one is collective over the owners; reading is not, and is safe on any thread.
template <class Scalar>
class Shares {
public:
    using Values = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
    using Reader = std::function<void(std::span<const Index> columns, Eigen::Ref<Values> out)>;

    /// This process holds all of it.
    explicit Shares(Values whole = {});
    /// `own` has all rows even if it has no column.
    Shares(std::shared_ptr<Values> own, const Placement& placement)
        : Shares(own, placement, HeldColumns(placement.own())) {}

    /// Each rank calls `fill` for its own pieces.
    static Shares filled(Index rows, const Placement& placement, int threads,
                         const std::function<void(Range, Eigen::Ref<Values>)>& fill);
    /// As `Columns::fetched` and `Columns::broadcast`, for columns that their owners can `read`.
    static Shares fetched(Index rows, const Placement& placement, const Reader& read, std::vector<Index> wanted,
                          int threads);
    static Shares broadcast(Index rows, const Placement& placement, const Reader& read, std::vector<Index> wanted,
                            int threads);
    [[nodiscard]] Shares fetched(std::vector<Index> wanted, int threads) const;
    [[nodiscard]] Shares broadcast(std::vector<Index> wanted, int threads) const;

    [[nodiscard]] Index rows() const { return values_->rows(); }
    [[nodiscard]] Index cols() const { return placement_.size(); }
    [[nodiscard]] const Placement& placement() const { return placement_; }

    /// The first number of a column.
    [[nodiscard]] const Scalar* operator[](Index column) const {
        return values_->data() + rows() * held_.place_of(column);
    }
    [[nodiscard]] Eigen::Map<const Values> view(Range columns) const;
    void read(std::span<const Index> columns, Eigen::Ref<Values> out) const;
    [[nodiscard]] Values gather(std::span<const Index> columns) const;

    /// The matrix itself, if this is its only holder.
    [[nodiscard]] std::optional<Values> release() &&;

private:
    Shares(std::shared_ptr<Values> values, Placement placement, HeldColumns held)
        : values_(std::move(values)), placement_(std::move(placement)), held_(std::move(held)) {}

    std::shared_ptr<Values> values_;
    Placement placement_;
    HeldColumns held_;
};

extern template class Shares<double>;
extern template class Shares<std::int32_t>;
extern template class Shares<std::uint16_t>;

}  // namespace covey
