#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

namespace covey {

/// Writes the bytes; throws `Error` with the path and the system's reason.
void write_file(const std::filesystem::path& path, std::string_view bytes);

/// Calls its argument with consecutive pieces of a file, and does not throw.
using ByteProducer = std::function<void(const std::function<void(std::string_view)>&)>;

/// `write_file` for bytes that are too many to gather first.
void write_file_in_pieces(const std::filesystem::path& path, const ByteProducer& source);

/// The whole file; throws `InputError` with the path and the system's reason.
std::string read_file(const std::filesystem::path& path);

/// Flushes a file or a folder's entries to the disk.
void sync_path(const std::filesystem::path& path);

/// Lets `write` fill a temporary file beside `path`, then syncs and renames it: `path` is whole, new or old, at all
/// times.
void replace_file(const std::filesystem::path& path, const std::function<void(const std::filesystem::path&)>& write);

/// `replace_file` with these bytes.
void replace_file_with(const std::filesystem::path& path, std::string_view bytes);

/// Throws `InputError` unless a file can be written into the folder.
void require_writable(const std::filesystem::path& folder);

/// Throws `InputError` if the file could not be written, or if it exists and `force` is not set.
void check_output_file(const std::filesystem::path& path, bool force);

}  // namespace covey
