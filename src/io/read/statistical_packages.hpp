// The data files of SPSS, Stata and SAS, through ReadStat.
#pragma once

#include "io/read/rendered_table.hpp"

#include <cstdint>
#include <optional>

namespace covey {

enum class PackageFormat : std::uint8_t { spss, stata, sas, sas_transport };

/// Judges by the first bytes of a file.
std::optional<PackageFormat> package_format(std::string_view start);

/// A header of the variables' names, then a row for each case. Values that the file declares missing are missing,
/// labelled values keep their codes, and dates become text.
RenderedTable read_package_file(PackageFormat format, const std::filesystem::path& path, const std::string& name,
                                const SourceRequest& request);

}  // namespace covey
