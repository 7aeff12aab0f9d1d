// Steps on one or two vectors. Their rounding depends on neither the vectors' addresses nor their order.
#pragma once

#include <cstdint>

namespace covey {

double dot_product(const double* first, const double* second, std::int64_t count);

/// Scales the vector to length 1, after centring it if asked, and returns the length that it had. A constant one
/// centres to exactly 0, and zeros stay zeros.
double make_unit_vector(double* values, std::int64_t count, bool centre);

}  // namespace covey
