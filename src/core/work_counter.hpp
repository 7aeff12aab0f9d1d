#pragma once

#include "core/stopwatch.hpp"

#include <covey/core/types.hpp>

#include <atomic>

namespace covey {

/// The flops of the covariance tiles that this process has computed, in any precision. summary.json reports it, so
/// that the balance of ranks can be checked on any run.
inline std::atomic<Index> tile_flops{0};

/// The seconds that this process has spent in work that several ranks divided among them.
inline std::atomic<double> divided_seconds{0};

/// Counts its life towards `divided_seconds`.
class DividedWork {
public:
    explicit DividedWork(int ranks) : counts_(ranks > 1) {}
    DividedWork(const DividedWork&) = delete;
    DividedWork& operator=(const DividedWork&) = delete;
    ~DividedWork() {
        if (counts_) divided_seconds += watch_.seconds();
    }

private:
    bool counts_;
    Stopwatch watch_;
};

}  // namespace covey
