#pragma once

#include <covey/core/types.hpp>

#include <string>
#include <vector>

namespace covey {

/// What every rank holds beside its matrices: the program's code, MPI's buffers and BLAS's work space.
inline constexpr double program_bytes = 45e6;

/// What in the data decides the time of `cluster`. The defaults are for data that were not looked at.
struct Structure {
    /// The size of the cluster that COD would put the average variable in.
    double cluster_size = 100;
    /// The eigenvalues that stand out from noise.
    Index dimensions = 24;
    /// Whether `auto` runs COD on all variables.
    bool suits_cod = true;
    /// Whether the factor method compares all pairs for modules.
    bool has_modules = true;
};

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
    Structure structure = {};

    /// The bytes of one copy of the rows.
    [[nodiscard]] double bytes() const { return 8 * static_cast<double>(rows) * static_cast<double>(variables); }
    /// A rank's part of one dense copy.
    [[nodiscard]] double own_bytes() const { return bytes() / owners; }
    /// A rank's part of the data as they are stored. A sparse cell has its row beside its value.
    [[nodiscard]] double held_bytes() const { return own_bytes() * (density < 1 ? 1.5 * density : 1); }
    /// The flops of forming the covariance from the rows once, by SYRK.
    [[nodiscard]] double covariance_flops() const { return bytes() / 8 * static_cast<double>(variables); }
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
    /// The work that ranks and threads share, as the flops that a double-precision GEMM would do in the same time.
    double shared_flops = 0;
    /// The work that one thread does while the others wait or repeat it, in the same unit.
    double serial_flops = 0;

    struct Step {
        /// The start of the name of an outermost `Stage`.
        std::string stage;
        double shared_flops = 0;
        double serial_flops = 0;
    };
    /// The work in its order, where the method knows that.
    std::vector<Step> steps = {};

    void add(Step step) {
        shared_flops += step.shared_flops;
        serial_flops += step.serial_flops;
        steps.push_back(std::move(step));
    }
};

}  // namespace covey
