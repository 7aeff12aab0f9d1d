// Columns and rows of numbers that are no measurements.
#pragma once

#include "io/read/text/table_layout.hpp"
#include "io/read/text/table_top.hpp"

namespace covey {

/// Applies what is known of the tool that wrote the table, if its header shows one: the orientation, the metadata,
/// and the rows of codes, which leave `top.body`.
void apply_known_export(TableLayout& layout, TableTop& top, const SourceRequest& request, Description& description);

/// With variables in rows: leaves out the columns that are named as annotations or totals, and warns of those that
/// only look like annotations.
void find_annotation_columns(TableLayout& layout, const TableTop& top, const SourceRequest& request,
                             Description& description);

/// Whether a sample of this name is a spreadsheet's summary of the others.
bool names_totals(const std::string& name);

}  // namespace covey
