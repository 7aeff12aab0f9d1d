#pragma once

#include "io/read/source.hpp"

#include <utility>

namespace covey {

/// A table that had to be read to its end before any row was known, given as one slab.
class WholeTable final : public Source {
public:
    /// `cells` is variables x samples.
    WholeTable(Matrix cells, Description described) : cells_(std::move(cells)) {
        description = std::move(described);
        columns = cells_.rows();
    }

    bool next_slab(Matrix& slab) override {
        if (rows > 0) return false;
        rows = cells_.cols();
        slab = std::move(cells_);
        return true;
    }

    [[nodiscard]] double share_read() const override { return rows > 0 ? 1 : 0; }

private:
    Matrix cells_;
};

}  // namespace covey
