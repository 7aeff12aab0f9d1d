#pragma once

#include "methods/love/standardised.hpp"
#include "parallel/columns/sweep.hpp"

namespace covey {

/// For each variable and rule, the others that may be among its `count` nearest; rounded columns rule out the rest.
/// Which further ones remain depends on the ranks and threads. A sweep of n p^2 flops, or twice that if the data are
/// shared out.
class Contenders {
public:
    Contenders(const Standardised& data, const std::vector<PureRule>& rules, Index count, const std::string& stage,
               const Context& context);

    /// By the rule at this place of the list.
    [[nodiscard]] std::span<const Index> of(Index variable, Index rule) const;

private:
    std::vector<Range> blocks_;
    std::vector<Record> found_;
};

}  // namespace covey
