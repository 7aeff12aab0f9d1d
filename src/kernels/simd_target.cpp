#include "kernels/simd_target.hpp"

#include "kernels/instruction_sets.hpp"

#include <hwy/targets.h>

namespace covey {

std::string simd_target() { return hwy::TargetName(hwy::SupportedAndGeneratedTargets().front()); }

void for_each_simd_target(const std::function<void()>& work) {
    for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        work();
    }
    hwy::SetSupportedTargetsForTest(0);
}

}  // namespace covey
