// Notices a table with one line for each sample and variable that is being read as a wide one.
#pragma once

#include "io/read/text/table_layout.hpp"

#include <optional>
#include <span>
#include <vector>

namespace covey {

class LongFormWatch {
public:
    /// Does no work for a table whose header rules the long form out.
    explicit LongFormWatch(const TableLayout& layout);

    /// The lines must have the table's width.
    void observe(std::span<const Line> lines);

    /// If two columns together name each line once, adds a warning with the option that pivots the table; or throws
    /// `InputError` with it, if the columns' names say so too and little else could be clustered.
    void report(const std::vector<std::string>& header, Description& description) const;

private:
    struct Key {
        std::size_t column = 0;
        bool names_samples = false;
        bool names_variables = false;
        std::vector<std::size_t> hashes;
    };

    char delimiter_;
    std::vector<Key> keys_;
    std::size_t value_column_ = 0;
    std::size_t measurements_ = 0;
    bool value_is_named_ = false;
};

}  // namespace covey
