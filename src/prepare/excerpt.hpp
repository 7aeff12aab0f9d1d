#pragma once

#include "parallel/columns/columns.hpp"
#include "prepare/variables.hpp"

namespace covey {

/// A bounded part of the data that shows the symptoms of the whole: the first samples of some evenly spaced variables
/// and of the suspicious ones, and last the sum of all the others.
struct Excerpt {
    Matrix values;
    Variables variables;
};

/// Collective.
Excerpt excerpt_of(const Columns& values, const Variables& variables, const Context& context);

}  // namespace covey
