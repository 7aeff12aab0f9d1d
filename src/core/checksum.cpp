#include "core/checksum.hpp"

#include <xxhash.h>

namespace covey {

std::uint64_t checksum(std::string_view bytes, std::uint64_t previous) {
    return XXH3_64bits_withSeed(bytes.data(), bytes.size(), previous);
}

std::uint64_t checksum_of_matrix(const Matrix& values, std::uint64_t previous) {
    return XXH3_64bits_withSeed(values.data(), values.size() * sizeof(double), previous + values.rows());
}

MatrixChecksum::MatrixChecksum(Index rows) : state_(XXH3_createState(), XXH3_freeState) {
    XXH3_64bits_reset_withSeed(static_cast<XXH3_state_t*>(state_.get()), rows);
}

void MatrixChecksum::add(const Eigen::Ref<const Vector>& column) {
    XXH3_64bits_update(static_cast<XXH3_state_t*>(state_.get()), column.data(), column.size() * sizeof(double));
}

std::uint64_t MatrixChecksum::value() const { return XXH3_64bits_digest(static_cast<XXH3_state_t*>(state_.get())); }

std::uint64_t checksum_of_indices(const std::vector<Index>& values, std::uint64_t previous) {
    return XXH3_64bits_withSeed(values.data(), values.size() * sizeof(Index), previous);
}

}  // namespace covey
