#pragma once

#include "parallel/process_grid.hpp"

#include <array>

namespace covey {

class BlacsGrid final : public ProcessGrid {
public:
    BlacsGrid(Communicator comm, Index order);
    BlacsGrid(const BlacsGrid&) = delete;
    BlacsGrid& operator=(const BlacsGrid&) = delete;
    ~BlacsGrid() override;

    [[nodiscard]] Vector eigenvalues(Matrix matrix) const override;
    [[nodiscard]] Vector diagonalise(Matrix& matrix) const override;
    [[nodiscard]] Matrix times_own_transpose(const Matrix& matrix, Index count) const override;

private:
    [[nodiscard]] Vector workspace(double length) const;
    void conclude(int info, const char* routine, Vector& values) const;

    Communicator comm_;
    int order_;
    int grid_handle_ = 0;
    std::array<int, 9> descriptor_{};
};

}  // namespace covey
