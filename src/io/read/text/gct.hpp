// The Broad Institute's GCT: a version line, a line of sizes, and a tab-separated table of genes x samples. Version
// 1.2 has one column of descriptions; 1.3 declares its numbers of annotation columns and annotation rows.
#pragma once

#include "io/read/source.hpp"
#include "io/read/text/lines.hpp"

namespace covey {

bool starts_gct(std::string_view first_line);

/// The text itself unless it is GCT, whose descriptions are free text: there, a quote that encloses no field is
/// escaped.
ByteStream with_gct_quotes_escaped(ByteStream text);

/// The annotation rows are available as annotations of the samples.
std::unique_ptr<Source> open_gct(LineReader reader, const SourceRequest& request);

}  // namespace covey
