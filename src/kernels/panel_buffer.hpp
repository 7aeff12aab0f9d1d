#pragma once

#include "core/range.hpp"
#include "kernels/max_difference.hpp"

namespace covey {

/// Work space for the kernels of max_difference.hpp, zero at first.
template <class T>
class PanelBuffer {
public:
    PanelBuffer(Index variables, Index columns)
        : variables_(variables), values_(Values::Zero(panel_stride<T>(variables), columns + panel_strip)) {}

    auto block(Index columns) { return values_.topLeftCorner(variables_, columns); }
    T& operator()(Index variable, Index column) { return values_(variable, column); }

    [[nodiscard]] Panel<const T> panel(Range variables, Range columns) const {
        return {&values_(variables.begin, columns.begin), variables.size(), columns.size(), values_.rows()};
    }
    [[nodiscard]] Panel<const T> panel(Index columns) const { return panel({0, variables_}, {0, columns}); }
    Panel<T> output(Index first_column = 0) {
        return {&values_(0, first_column), variables_, values_.cols() - panel_strip - first_column, values_.rows()};
    }

    /// Sets the first columns to zero, faster than a block can.
    void clear(Index columns) { std::fill_n(values_.data(), values_.rows() * columns, T{0}); }

private:
    using Values = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;

    Index variables_;
    Values values_;
};

}  // namespace covey
