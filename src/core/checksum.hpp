#pragma once

#include <covey/core/types.hpp>

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

namespace covey {

/// XXH3 of the bytes. Pass an earlier checksum as `previous` to chain several pieces.
std::uint64_t checksum(std::string_view bytes, std::uint64_t previous = 0);

/// The checksum of a matrix's shape and entries.
std::uint64_t checksum_of_matrix(const Matrix& values, std::uint64_t previous = 0);

/// `checksum_of_matrix` for a matrix that comes column by column.
class MatrixChecksum {
public:
    explicit MatrixChecksum(Index rows);

    void add(const Eigen::Ref<const Vector>& column);
    [[nodiscard]] std::uint64_t value() const;

private:
    std::shared_ptr<void> state_;
};

/// The checksum of a list of positions or labels.
std::uint64_t checksum_of_indices(const std::vector<Index>& values, std::uint64_t previous = 0);

}  // namespace covey
