#pragma once

#include <covey/core/error.hpp>

namespace covey {

/// The system gave no memory although the budget allowed it: a failure of the run, not a mistake in its options.
class AllocationFailure : public OutOfMemory {
public:
    using OutOfMemory::OutOfMemory;
};

}  // namespace covey
