#pragma once

#include "parallel/tasks.hpp"

namespace covey {

/// The columns that a thread takes at a time in a light pass: enough to hide the cost of handing them out.
inline constexpr Index pass_columns = 256;

/// `parallel_for` over columns that are each too little work to hand out alone. Not collective.
template <class Visit>
void for_each_column(Index columns, int threads, const Visit& visit, Index width = pass_columns) {
    const std::vector<Range> blocks = blocks_of(columns, width);
    parallel_for(std::ssize(blocks), threads, [&](Index block) {
        for (Index column = blocks[block].begin; column < blocks[block].end; ++column) visit(column);
    });
}

}  // namespace covey
