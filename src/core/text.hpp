#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace covey {

/// Without leading and trailing white space.
std::string_view trimmed(std::string_view text);

/// The trimmed pieces between separators; none for empty text.
std::vector<std::string> split_list(std::string_view text, char separator = ',');

/// The candidate with the fewest edits from `word`; empty if there are no candidates.
std::string nearest_word(std::string_view word, const std::vector<std::string>& candidates);

/// "1 cluster", "5 clusters".
std::string counted(std::int64_t count, std::string_view noun);

/// A size such as "512M" or "1.5G", in powers of 1024, rounded up: `--memory` accepts it.
std::string format_bytes(double bytes);

/// "12 s", "4 min" or "2.5 h".
std::string format_duration(double seconds);

/// The word as a POSIX shell must be given it.
std::string shell_quoted(std::string_view word);

/// Text from a file as a message shows it: quoted, short, and without control characters.
std::string excerpt(std::string_view text);

/// A copy with ASCII letters in lower case.
std::string lower_case(std::string_view text);

/// "'a', 'b', 'c', ...".
std::string first_few(const std::vector<std::string>& names, std::size_t count = 5);

/// prefix1, prefix2, ...: the names of things that came without any.
std::vector<std::string> numbered_names(const std::string& prefix, std::int64_t count);

}  // namespace covey
