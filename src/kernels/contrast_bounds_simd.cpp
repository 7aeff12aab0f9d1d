#include "kernels/contrast_bounds.hpp"

#include "kernels/instruction_sets.hpp"

#include <cmath>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/contrast_bounds_simd.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace covey::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<double, cells_at_once> cell_lanes;

void extremes_of_cells(std::span<const double> values, std::span<double> highest, std::span<double> lowest) {
    constexpr double infinity = std::numeric_limits<double>::infinity();
    const std::size_t cells = highest.size();
    for (std::size_t cell = 0; cell < cells; cell += hn::Lanes(cell_lanes)) {
        auto high = hn::Set(cell_lanes, -infinity);
        auto low = hn::Set(cell_lanes, infinity);
        for (std::size_t i = cell; i < values.size(); i += cells) {
            const auto value = hn::LoadU(cell_lanes, &values[i]);
            high = hn::IfThenElse(hn::Gt(value, high), value, high);
            low = hn::IfThenElse(hn::Lt(value, low), value, low);
        }
        hn::StoreU(high, cell_lanes, &highest[cell]);
        hn::StoreU(low, cell_lanes, &lowest[cell]);
    }
}

std::int64_t open_cells_above(std::span<const double> highest, const double* lowest, const double* weights,
                              double floor, OpenCells* open) {
    const std::int64_t cells = std::ssize(highest);
    const auto lanes = static_cast<std::int64_t>(hn::Lanes(cell_lanes));
    std::int64_t count = 0;
    for (std::int64_t high = 0; high < cells; ++high, weights += cells) {
        const auto top = hn::Set(cell_lanes, highest[high]);
        for (std::int64_t first = 0; first < cells; first += lanes) {
            const auto gaps = hn::Sub(top, hn::LoadU(cell_lanes, lowest + first));
            const auto bounds = hn::Mul(hn::Mul(gaps, hn::Abs(gaps)), hn::LoadU(cell_lanes, weights + first));
            if (hn::AllFalse(cell_lanes, hn::Gt(bounds, hn::Set(cell_lanes, floor)))) continue;
            for (std::int64_t low = first; low < first + lanes; ++low) {
                const double gap = highest[high] - lowest[low];
                open[count] = {gap * std::abs(gap) * weights[low], high, low};
                count += open[count].bound > floor ? 1 : 0;
            }
        }
    }
    return count;
}

}  // namespace covey::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace covey {

HWY_EXPORT(extremes_of_cells);
HWY_EXPORT(open_cells_above);

void cell_extremes(std::span<const double> values, std::span<double> highest, std::span<double> lowest) {
    HWY_DYNAMIC_DISPATCH(extremes_of_cells)(values, highest, lowest);
}

std::int64_t list_open_cells(std::span<const double> highest, const double* lowest, const double* weights, double floor,
                             OpenCells* open) {
    return HWY_DYNAMIC_DISPATCH(open_cells_above)(highest, lowest, weights, floor, open);
}

}  // namespace covey
#endif
