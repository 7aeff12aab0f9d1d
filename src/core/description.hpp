#pragma once

#include <covey/core/record.hpp>

#include <string>
#include <vector>

namespace covey {

/// What a file says besides its numbers. For text it is complete once the last row is read.
struct Description {
    /// What messages call the file.
    std::string name;
    std::string format;
    /// As the user sees the file, which for a column-major array is not as it is stored.
    bool variables_in_rows = false;
    /// Either list is empty if the file has no such names.
    std::vector<std::string> variable_names;
    std::vector<std::string> sample_names;
    std::vector<Index> shape;
    std::vector<std::vector<std::string>> level_names;
    /// Columns that hold no variable, and why.
    std::vector<std::string> left_out;
    std::vector<std::string> left_out_reasons;
    /// A list of texts, one for each sample, for each requested annotation that was found.
    Record annotations;
    std::vector<std::string> notes;
    std::vector<std::string> warnings;
    /// Whether the format holds raw counts by definition, so that they are normalised unless the user says otherwise.
    bool holds_counts = false;
    /// Empty, or for each variable the reason why the file itself rules it out, if it does.
    std::vector<std::string> variable_reasons;
    /// What the reader guessed that changes the numbers, for the summary.
    Record guessed;
    /// For a scan, on the coordinator: what `label_image` needs. Otherwise empty.
    Record image;
};

}  // namespace covey
