#include "core/random.hpp"

#include "core/checksum.hpp"
#include "core/philox.hpp"

#include <cmath>
#include <utility>

namespace covey {

Random::Random(std::uint64_t seed, std::string_view purpose, Index index)
    : key_{seed, checksum(purpose)}, index_(static_cast<std::uint64_t>(index)) {}

std::uint64_t Random::bits() {
    const std::uint64_t position = counter_ % block_.size();
    if (position == 0) block_ = philox({counter_, index_, 0, 0}, key_);
    ++counter_;
    return block_[position];
}

double Random::uniform() { return (static_cast<double>(bits() >> 12U) + 0.5) * 0x1p-52; }

Index Random::below(Index count) {
    // The bias is under count / 2^64.
    return static_cast<Index>(bits() % static_cast<std::uint64_t>(count));
}

// Marsaglia's polar method.
double Random::normal() {
    if (spare_normal_) return *std::exchange(spare_normal_, std::nullopt);
    while (true) {
        const double x = uniform(-1, 1);
        const double y = uniform(-1, 1);
        const double radius_squared = x * x + y * y;
        if (radius_squared >= 1) continue;
        const double scale = std::sqrt(-2 * std::log(radius_squared) / radius_squared);
        spare_normal_ = y * scale;
        return x * scale;
    }
}

// Twice a gamma variable, by Marsaglia and Tsang's method; shapes under 1 are raised by 1 and scaled back.
double Random::chi_squared(double degrees_of_freedom) {
    const double shape = degrees_of_freedom / 2;
    const double correction = shape < 1 ? std::pow(uniform(), 1 / shape) : 1;
    const double centre = (shape < 1 ? shape + 1 : shape) - 1.0 / 3;
    while (true) {
        const double x = normal();
        const double cube = std::pow(1 + x / std::sqrt(9 * centre), 3);
        if (cube > 0 && std::log(uniform()) < x * x / 2 + centre * (1 - cube + std::log(cube))) {
            return 2 * centre * cube * correction;
        }
    }
}

Matrix Random::normal_matrix(Index rows, Index columns) {
    Matrix values(rows, columns);
    std::generate_n(values.data(), values.size(), [this] { return normal(); });
    return values;
}

std::vector<Index> Random::permutation(Index count) {
    std::vector<Index> order = indices(count);
    for (Index last = count - 1; last > 0; --last) std::swap(order[last], order[below(last + 1)]);
    return order;
}

}  // namespace covey
