#pragma once

#include <covey/core/types.hpp>

#include <string>
#include <vector>

namespace covey {

/// What every rank holds beside its matrices: the program's code, MPI's buffers and BLAS's work space.
inline constexpr double program_bytes = 45e6;

struct DataSize {
    Index samples = 0;
    Index variables = 0;
    /// The rows held in memory: `samples`, unless the data are streamed or given as a covariance.
    Index rows = 0;
    /// As in `Dataset`.
    std::vector<Index> shape;
    /// The ranks among which the columns are shared out.
    int owners = 1;
    /// The share of the cells that are stored, for sparse columns.
    double density = 1;
    /// Whether they become residuals of counts, which are not ranked.
    bool of_counts = false;
    /// The method that a pilot came to; empty without one.
    std::string method = {};

    /// The bytes of one copy of the rows.
    [[nodiscard]] double bytes() const { return 8 * static_cast<double>(rows) * static_cast<double>(variables); }
    /// A rank's part of one dense copy.
    [[nodiscard]] double own_bytes() const { return bytes() / owners; }
    /// A rank's part of the data as they are stored. A sparse cell has its row beside its value.
    [[nodiscard]] double held_bytes() const { return own_bytes() * (density < 1 ? 1.5 * density : 1); }
    /// The bytes of one p x p matrix.
    [[nodiscard]] double square_bytes() const {
        return 8 * static_cast<double>(variables) * static_cast<double>(variables);
    }
};

/// What a method expects to need, beyond the program and the data that it is given.
struct Plan {
    /// The route in a few words, such as "matrix-free, pruned".
    std::string path;
    /// The peak on the rank that needs most.
    double bytes = 0;
    /// No stage's time grows faster than this power of the number of variables.
    int power = 3;
    /// With fewer variables the method takes another route, whose time says little about this one.
    Index fewest_piloted = 64;
    /// Whether all pairs are compared only if the data have modules.
    bool seeks_modules = false;
    /// The most threads, of all ranks, that the method has work for; 0 if that grows with the data.
    Index most_cores = 0;
};

}  // namespace covey
