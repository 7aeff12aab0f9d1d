// When data are shared out among the ranks or kept sparse, and reading them so. Calls with a source are collective.
#pragma once

#include "analysis/input/input_options.hpp"
#include "association/sample.hpp"
#include "io/read/source.hpp"
#include "prepare/raw_columns.hpp"

namespace covey {

/// Whether the options let the data be read and prepared in shares.
bool may_load_in_shares(const InputOptions& options);

/// Whether dense data of this size are shared out. Small ones would only wait for each other's columns.
bool is_worth_sharing(Index rows, Index columns, const InputOptions& options, const Context& context);

/// Whether sparse data of this size, with this share of their cells filled, are kept so.
bool may_keep_sparse(Index rows, Index columns, double density, const InputOptions& options);

/// The share of the source's cells that are filled, if it is large and empty enough to be kept sparse.
std::optional<double> density_if_kept_sparse(ArraySource& source, const InputOptions& options);

/// All the variables of a source with such a density, unless a cell is not finite or the memory is short.
std::optional<RawColumns> read_sparse(ArraySource& source, const InputOptions& options, const Context& context);

/// Prepared data as they are best held from here on, however they were read. Collective.
Sample rehoused(Sample sample, const InputOptions& options, const Context& context);

}  // namespace covey
