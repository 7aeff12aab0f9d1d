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

/// Set by a pilot, which wants to know of the work that ranks would divide even if there is only one.
inline std::atomic<bool> counts_division_on_one_rank{false};

/// Counts its life towards `divided_seconds`, unless it is part of other such work.
class DividedWork {
public:
    explicit DividedWork(int ranks) : counts_(ranks > 1 || counts_division_on_one_rank) {
        if (counts_) is_outermost_ = alive++ == 0;
    }
    DividedWork(const DividedWork&) = delete;
    DividedWork& operator=(const DividedWork&) = delete;
    ~DividedWork() {
        if (counts_) --alive;
        if (is_outermost_) divided_seconds += watch_.seconds();
    }

private:
    static inline std::atomic<int> alive{0};
    bool counts_;
    bool is_outermost_ = false;
    Stopwatch watch_;
};

}  // namespace covey
