// Chooses how a file is read and prepared: in memory, in shares, screened first, streamed, or as a covariance.
#pragma once

#include "analysis/input/input.hpp"
#include "analysis/input/input_options.hpp"
#include "core/plan.hpp"

namespace covey {

class ArraySource;
class RawColumns;

/// Reads and prepares the data and notes what was read. With `keep_grid` no column is set aside, and `variable_names`
/// and `reasons` are empty for matrix and tensor samples whose cells have no names of their own. Collective.
Input load_input(const InputOptions& options, const Context& context, bool keep_grid);

/// Prepares data that were read another way, on every rank, as `load_input` would. Messages call them `options.data`.
Input prepare_input(Dataset data, const std::string& format, const InputOptions& options, const Context& context,
                    bool keep_grid);

/// The same from each rank's own columns, with the names of all.
Input prepare_share(Dataset names, Share share, const InputOptions& options, const Context& context, bool keep_grid);

/// The same from columns that stay as they are held, which `may_load_in_shares` must allow.
Input prepare_columns(Dataset names, RawColumns raw, const InputOptions& options, const Context& context);

/// The same from an array that every rank has open.
Input prepare_source(ArraySource& source, const InputOptions& options, const Context& context, bool keep_grid);

/// The size of the data that `load_input` would give, if the file tells it without being read. Collective.
std::optional<DataSize> peek_input(const InputOptions& options, const Context& context);

}  // namespace covey
