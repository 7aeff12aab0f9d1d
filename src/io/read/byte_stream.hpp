#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

namespace covey {

/// A sequence of bytes that is read once, from start to end.
class ByteSource {
public:
    ByteSource() = default;
    ByteSource(const ByteSource&) = delete;
    ByteSource& operator=(const ByteSource&) = delete;
    virtual ~ByteSource() = default;

    /// Reads at most `size` bytes and returns how many; 0 only at the end.
    virtual std::size_t read_some(char* out, std::size_t size) = 0;

    /// The share of the underlying file that has been read; 0 where its size is unknown.
    [[nodiscard]] virtual double share_read() const { return 0; }
};

/// A named byte source whose first bytes can be inspected, so that formats are found from the
/// content even on a pipe.
class ByteStream {
public:
    ByteStream(std::string name, std::unique_ptr<ByteSource> source);

    /// What messages call this stream.
    [[nodiscard]] const std::string& name() const { return name_; }

    /// The next `size` bytes (fewer at the end), which stay unread.
    std::string_view peek(std::size_t size);

    /// Reads `size` bytes, or fewer at the end, and returns how many.
    std::size_t read(char* out, std::size_t size);

    [[nodiscard]] double share_read() const { return source_ ? source_->share_read() : 1; }

private:
    std::size_t read_source(char* out, std::size_t size);

    std::string name_;
    std::unique_ptr<ByteSource> source_;
    std::string peeked_;
};

/// Opens a file, or standard input for "-". Throws InputError for a folder or an unreadable file.
ByteStream open_bytes(const std::filesystem::path& path);

/// A stream over a copy of `bytes`.
ByteStream memory_bytes(std::string name, std::string bytes);

/// The stream itself, or its decompressed content if it is gzip (of any number of members).
ByteStream decompressed(ByteStream stream);

}  // namespace covey
