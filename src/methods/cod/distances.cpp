#include "methods/cod/distances.hpp"

#include "core/checksum.hpp"
#include "core/large_matrix.hpp"
#include "core/shared_matrices.hpp"
#include "kernels/panel_buffer.hpp"
#include "parallel/tasks.hpp"

#include <cmath>
#include <limits>

namespace covey {
namespace {

/// With these, two strips stay in a core's first-level cache and a group of strips in its second.
constexpr Index tile_columns = 128;
constexpr Index strips_per_group = 12;

/// Some variables' weighted rows at a few columns, with each variable's own column blanked. Each strip of variables is
/// contiguous, as in a packed matrix product.
class PackedRows {
public:
    PackedRows(std::span<const Index> variables, const CodMetric& metric)
        : variables_(variables),
          metric_(metric),
          has_gaps_(ceil_div(std::ssize(variables), panel_strip)),
          entries_(Matrix::Zero(strip_count() * panel_strip, tile_columns)),
          packed_(panel_strip, strip_count() * tile_columns) {}

    void load(Range columns) {
        columns_ = columns.size();
        gather_tile(metric_.association(), variables_, columns,
                    entries_.topLeftCorner(std::ssize(variables_), columns_));
        for (Index c = 0; c < columns_; ++c) {
            const double weight = metric_.weights()[columns.begin + c];
            for (Index strip = 0; strip < strip_count(); ++strip) {
                packed_.col(strip * tile_columns + c) =
                    weight * entries_.col(c).segment<panel_strip>(strip * panel_strip);
            }
        }
        std::fill(has_gaps_.begin(), has_gaps_.end(), false);
        for (Index i = 0; i < std::ssize(variables_); ++i) {
            if (!columns.contains(variables_[i])) continue;
            packed_(i % panel_strip, i / panel_strip * tile_columns + variables_[i] - columns.begin) =
                std::numeric_limits<double>::quiet_NaN();
            has_gaps_[i / panel_strip] = true;
        }
    }

    /// The entries of S, unweighted, in one of the loaded columns.
    [[nodiscard]] auto entries(Index column) const { return entries_.col(column).head(std::ssize(variables_)); }
    [[nodiscard]] Index strip_count() const { return std::ssize(has_gaps_); }
    [[nodiscard]] bool has_gaps(Index strip) const { return has_gaps_[strip]; }
    [[nodiscard]] Panel<const double> strip(Index strip) const {
        return {&packed_(0, strip * tile_columns), panel_strip, columns_, panel_strip};
    }

private:
    std::span<const Index> variables_;
    const CodMetric& metric_;
    std::vector<bool> has_gaps_;
    Matrix entries_;
    Eigen::Matrix<double, panel_strip, Eigen::Dynamic> packed_;
    Index columns_ = 0;
};

void fold_strips(const PackedRows& first, const PackedRows& second, Panel<double> out) {
    const bool triangular = &first == &second;
    for (const Range group : blocks_of(second.strip_count(), strips_per_group)) {
        for (Index a = 0; a < first.strip_count(); ++a) {
            for (Index b = group.begin; b < (triangular ? std::min(group.end, a + 1) : group.end); ++b) {
                const Panel<double> piece{out.data + panel_strip * (a * out.stride + b), panel_strip, panel_strip,
                                          out.stride};
                fold_max_difference(first.strip(a), second.strip(b), piece,
                                    {first.has_gaps(a) || second.has_gaps(b), triangular && a == b});
            }
        }
    }
}

}  // namespace

CodMetric::CodMetric(const Association& association, bool scaled)
    : association_(&association), scaled_(scaled), variances_(association.diagonal()), weights_(Vector::Ones(size())) {
    constexpr int kept_bits = 36;  // far finer than sampling error, far coarser than rounding
    if (scaled) weights_ = variances_.unaryExpr([](double variance) { return inverse_or_zero(std::sqrt(variance)); });
    const double unit = scaled || variances_.maxCoeff() <= 0 ? 1 : variances_.maxCoeff();
    quantum_ = std::exp2(std::round(std::log2(unit)) - kept_bits);
    // Twice the largest Fisher transform. Indefinite matrices, too, can exceed a correlation's range.
    constexpr double most_units = 16;
    upper_limit_ = most_units * unit;
}

double CodMetric::pair_weight(Index a, Index b, double difference_variance) const {
    constexpr double cancelled = 1e-12;  // of their variances: what rounding leaves of equal variables
    if (!scaled_) return 1;
    return difference_variance <= cancelled * (variances_[a] + variances_[b]) ? 0 : 1 / std::sqrt(difference_variance);
}

double CodMetric::rounded(double distance) const {
    // Adding and removing 2^52 rounds to a whole number without a library call.
    return (std::min(distance, upper_limit_) / quantum_ + 0x1p52 - 0x1p52) * quantum_;
}

double CodMetric::distance_through(std::array<Index, 3> variables, std::array<const double*, 3> columns) const {
    const auto [a, b, c] = variables;
    const DifferenceProducts products =
        difference_products(columns[0], columns[1], columns[2], association_->gram_root()->rows());
    return rounded(std::abs(products.with_third) * weights_[c] * pair_weight(a, b, products.squared_norm));
}

Matrix CodMetric::tile(std::span<const Index> first, std::span<const Index> second) const {
    const bool triangular = first.data() == second.data();
    PackedRows first_rows(first, *this);
    PackedRows second_rows(second, *this);
    PanelBuffer<double> largest(std::ssize(second), std::ssize(first));
    Matrix distances(std::ssize(second), std::ssize(first));  // holds S_ab until the end
    for (const Range columns : blocks_of(size(), tile_columns)) {
        second_rows.load(columns);
        if (!triangular) first_rows.load(columns);
        for (Index i = 0; i < std::ssize(first); ++i) {
            if (columns.contains(first[i])) distances.col(i) = second_rows.entries(first[i] - columns.begin);
        }
        fold_strips(triangular ? second_rows : first_rows, second_rows, largest.output());
    }
    for (Index i = 0; i < distances.cols(); ++i) {
        for (Index j = 0; j < distances.rows(); ++j) {
            const double difference_variance = variances_[first[i]] + variances_[second[j]] - 2 * distances(j, i);
            distances(j, i) = rounded(largest(j, i) * pair_weight(first[i], second[j], difference_variance));
        }
    }
    return distances;
}

std::vector<std::pair<Index, Index>> upper_tiles(Index count) {
    std::vector<std::pair<Index, Index>> tiles;
    for (Index j = 0; j < count; ++j) {
        for (Index i = 0; i < j; ++i) tiles.emplace_back(i, j);
    }
    for (Index i = 0; i < count; ++i) tiles.emplace_back(i, i);
    return tiles;
}

namespace {

Matrix all_distances(const CodMetric& metric, const Context& context) {
    const Index p = metric.size();
    const std::vector<Index> variables = indices(p);
    // Larger tiles pack their rows less often; smaller ones give more ranks something to do.
    const Index tile_size = p < 3000 ? 384 : 800;
    const std::vector<Range> blocks = blocks_of(p, tile_size);
    const auto tiles = upper_tiles(std::ssize(blocks));
    const auto members = [&](Index block) {
        return std::span(variables).subspan(blocks[block].begin, blocks[block].size());
    };
    std::vector<Record> computed = share_tasks(context, "distances", std::ssize(tiles), [&](Index task) {
        Record record;
        record.set_matrix("distances", metric.tile(members(tiles[task].second), members(tiles[task].first)));
        return record;
    });
    Matrix distances = large_matrix(p, p);
    parallel_for(std::ssize(tiles), context.threads, [&](Index task) {
        const Record record = std::move(computed[task]);
        const auto& tile = record.get<Matrix>("distances");
        const Range rows = blocks[tiles[task].first];
        const Range columns = blocks[tiles[task].second];
        auto upper = distances.block(rows.begin, columns.begin, rows.size(), columns.size());
        if (rows == columns) {
            upper = tile.selfadjointView<Eigen::Upper>();
            upper.diagonal().setZero();
        } else {
            upper = tile;
            distances.block(columns.begin, rows.begin, columns.size(), rows.size()) = tile.transpose();
        }
    });
    return distances;
}

}  // namespace

Matrix cod_distances(const Association& association, bool scaled, const Context& context) {
    if (association.stored() == nullptr)
        return cod_distances(StoredAssociation(dense(association, context)), scaled, context);
    return SharedMatrices::get(
        scaled ? "scaled distances" : "distances", association.size(),
        [&] { return checksum_of_matrix(*association.stored()); },
        [&] { return all_distances(CodMetric(association, scaled), context); });
}

}  // namespace covey
