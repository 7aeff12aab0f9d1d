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

/// Prepares values that were read another way, whole or in shares, as `load_input` would. `names` says what they are,
/// and messages call them `options.data`.
Input prepare_input(RawColumns values, Dataset names, const std::string& format, const InputOptions& options,
                    const Context& context, bool keep_grid);

/// The same from an array that every rank has open.
Input prepare_source(ArraySource& source, const InputOptions& options, const Context& context, bool keep_grid);

/// The size of the data that `load_input` would give, if the file tells it without being read. Collective.
std::optional<DataSize> peek_input(const InputOptions& options, const Context& context);

}  // namespace covey
