// How an array's stored numbers stand for its values, by the conventions of netCDF (and CF) and of R's rhdf5.
#pragma once

#include "io/hdf5/node.hpp"

#include <limits>
#include <span>
#include <vector>

namespace covey {

class CellCoding {
public:
    explicit CellCoding(const Hdf5Node& dataset);

    /// Sets the cells that the file declares missing or invalid to NaN, and unpacks the others.
    void decode(std::span<double> cells) const;

    [[nodiscard]] bool is_packed() const { return scale_ != 1 || offset_ != 0; }

    /// Sentences on what the attributes declare.
    std::vector<std::string> notes;

private:
    void read_valid_range(const Hdf5Node& dataset);
    /// An attribute's number as the array would store it.
    [[nodiscard]] double as_stored(double number) const;

    Hdf5Node::NumberFormat format_;
    /// Added to negative integers that stand for unsigned ones.
    double wrap_ = 0;
    std::vector<double> missing_;
    double least_ = -std::numeric_limits<double>::infinity();
    double greatest_ = std::numeric_limits<double>::infinity();
    double scale_ = 1;
    double offset_ = 0;
};

}  // namespace covey
