#pragma once

#include <covey/core/record.hpp>

namespace covey {

/// A record of equally long lists that is written as `name`.csv.
struct Table {
    std::string name;
    Record columns;
};

}  // namespace covey
