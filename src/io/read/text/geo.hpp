// The series matrix of NCBI's Gene Expression Omnibus: lines of metadata that start with !, then a tab-separated
// table of probes x samples between two marker lines.
#pragma once

#include "io/read/source.hpp"
#include "io/read/text/lines.hpp"

namespace covey {

bool starts_geo_series(std::string_view first_line);

/// The samples' "key: value" characteristics are available as annotations.
std::unique_ptr<Source> open_geo_series(LineReader reader, const SourceRequest& request);

}  // namespace covey
