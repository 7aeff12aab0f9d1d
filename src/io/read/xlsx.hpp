// Excel's .xlsx and .xlsm (ECMA-376): a zip archive of XML, with a part for each sheet and one for their texts.
#pragma once

#include "io/read/rendered_table.hpp"

namespace covey {

/// The requested sheet, or else the first visible one that holds a table of numbers. Formulas give their stored
/// results, and dates become text.
RenderedTable read_xlsx(const std::filesystem::path& path, const std::string& name, const SourceRequest& request);

}  // namespace covey
