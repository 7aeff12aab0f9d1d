#pragma once

#include "io/read/byte_stream.hpp"

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace covey {

/// A line of a million numbers at full precision takes 25 MB.
inline constexpr std::size_t longest_line_bytes = std::size_t{128} << 20U;

/// One record of a text file, without its line end. Line ends inside quotes belong to it.
struct Line {
    std::string_view text;
    std::int64_t number = 0;  ///< Where it starts in the file, counted from 1.
    bool follows_blank = false;
};

/// Cuts text into lines at LF, CR LF or CR, a few megabytes at a time. Lines that hold only
/// spaces and delimiters are skipped. Views stay valid until upcoming() or next() is called again.
class LineReader {
public:
    explicit LineReader(ByteStream text, std::size_t block_bytes = std::size_t{1} << 21U);

    [[nodiscard]] const std::string& name() const { return text_.name(); }

    [[nodiscard]] double share_read() const { return text_.share_read(); }

    /// "FILE, line N".
    [[nodiscard]] std::string place(const Line& line) const;

    /// The next lines, which stay unread: at least `count` of them unless the file ends first.
    std::span<const Line> upcoming(std::size_t count = 1);

    /// Marks the first `count` upcoming lines as read.
    void skip(std::size_t count) { unread_ += count; }

    std::optional<Line> next();

private:
    void read_block();
    void cut_lines();

    ByteStream text_;
    std::size_t block_bytes_;
    std::vector<char> buffer_;
    std::size_t filled_ = 0;
    std::size_t cut_ = 0;  ///< The bytes before this have been cut into lines.
    std::int64_t line_number_ = 1;
    std::vector<Line> lines_;
    std::size_t unread_ = 0;
    std::size_t blank_bytes_ = 0;
    bool ended_ = false;
};

/// One field of a line, trimmed and without its enclosing quotes.
struct Field {
    std::string_view raw;
    bool quoted = false;

    /// The field as UTF-8, with escaped quotes resolved.
    [[nodiscard]] std::string text() const;
};

/// Walks over the fields of a line. The delimiter ' ' stands for any run of spaces and tabs.
class FieldCursor {
public:
    FieldCursor(std::string_view line, char delimiter);

    [[nodiscard]] bool done() const { return done_; }
    Field next();

    /// The fast path: if the next field is a finite number and nothing else, takes it.
    bool next_plain_number(char decimal_mark, double& value);

private:
    [[nodiscard]] bool is_padding(char character) const;
    [[nodiscard]] bool is_delimiter(char character) const;
    void skip_padding();
    void pass_delimiter();

    const char* position_;
    const char* end_;
    char delimiter_;
    bool done_ = false;
};

std::vector<Field> split_fields(std::string_view line, char delimiter);

}  // namespace covey
