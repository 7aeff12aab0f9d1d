// The fine level: small, tight groups among many variables, most of which may belong to none.
#pragma once

#include "methods/modules/whitening.hpp"

#include <covey/core/partition.hpp>

#include <string>
#include <vector>

namespace covey {

/// A variable that follows a module's axis more closely than chance would.
struct ModuleMember {
    Index variable = 0;
    Index module = 0;
    /// With the sum of the module's other signed members, in the whitened space.
    double cosine = 0;
};

struct Modules {
    Partition partition;
    /// -1 for a variable that runs against its module.
    std::vector<Index> signs;
    /// By variable, then module: those of the partition, and any more that a variable has. Only if `all` are asked for.
    std::vector<ModuleMember> memberships;
};

enum class Memberships : std::uint8_t { own, all };

/// `link_directions` down to the cosine that
/// one in p random directions exceeds. Groups of four or more are modules, and other variables join the one whose axis
/// they follow beyond chance. Takes d p^2 flops in 16 bits, shown as `stage`.
Modules find_modules(const Whitened& whitened, bool signs_apart, Memberships wanted, const std::string& stage,
                     const Context& context);

}  // namespace covey
