#pragma once

#include "association/association.hpp"

#include <memory>

namespace covey {

/// Z, the shape of the sample's rows, with Z'Z the covariance or correlation. A constant variable gets a zero column.
/// Throws `InputError` for Kendall, which has no such root, and for ranks of surrogate rows. Not collective.
Matrix gram_root_of(const Sample& sample, Measure measure, Scale scale, int threads);

/// The sample's association; it owns what it needs, O(np) numbers. Not collective.
std::unique_ptr<Association> associate(const Sample& sample, Measure measure, Scale scale, int threads);

}  // namespace covey
