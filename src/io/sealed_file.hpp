#pragma once

#include <covey/core/record.hpp>

#include <filesystem>

namespace covey {

/// Replaces the file, atomically and synced, by the record behind a format version and a checksum.
void write_sealed_file(const std::filesystem::path& path, const Record& record);

/// Throws `InputError` if the file is damaged, cut short, or of another format version.
Record read_sealed_file(const std::filesystem::path& path);

}  // namespace covey
