#pragma once

#include "parallel/columns/placement.hpp"

#include <cstdint>

namespace covey {

/// A column that is `base` in most rows, apart from any trend. Centring and scaling change two numbers, and copies
/// share the rest.
struct SparseColumn {
    /// Ascending.
    std::shared_ptr<const std::vector<std::int32_t>> rows;
    /// At `rows`, the column is base + scale * value.
    std::shared_ptr<const std::vector<double>> values;
    double scale = 1;
    double base = 0;
    /// Empty, or the coefficients of a `Basis` B: then scale * B * trend is added to every row.
    Vector trend;

    static SparseColumn of(std::vector<std::int32_t> rows, std::vector<double> values);
    /// From rows with their values, in any order. Those of one row add up.
    static SparseColumn of_entries(std::vector<std::pair<std::int32_t, double>> entries);

    [[nodiscard]] Index filled() const { return std::ssize(*rows); }
    [[nodiscard]] Eigen::Map<const Eigen::ArrayXd> stored() const { return {values->data(), filled()}; }
    /// The sum of its differences from `base`. This and the next two leave out the trend.
    [[nodiscard]] double excess() const { return scale * std::accumulate(values->begin(), values->end(), 0.0); }

    /// (column - base) . vector
    [[nodiscard]] double excess_times(const Eigen::Ref<const Vector>& vector) const;
    /// out += weight * (column - base).
    void add_excess(double weight, Eigen::Ref<Vector> out) const;
};

using SparseColumns = std::vector<SparseColumn>;
using SparseReader = std::function<SparseColumns(std::span<const Index>)>;

/// Reads from the columns that are at hand.
SparseReader reader_of(std::shared_ptr<const SparseColumns> columns, HeldColumns held);

/// For another rank.
std::string pack_sparse(const SparseColumns& columns);
void unpack_sparse(std::string_view bytes, std::span<SparseColumn> columns);

}  // namespace covey
