#pragma once

#include "association/sample.hpp"

#include <covey/core/partition.hpp>

namespace covey {

/// Whether these are the clusters of COD's model as far as the data can tell, so that COD could not find likelier ones:
/// every variable is in one, covaries with its fellows as they do, and no cluster hides a second latent variable or
/// repeats another's. `columns` are in the units of COD's distance, and worth so many `samples`. O(n p + n K^2).
bool leaves_cod_nothing(const Columns& columns, double samples, const Partition& partition, const Context& context);

}  // namespace covey
