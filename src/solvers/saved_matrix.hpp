#pragma once

#include "solvers/symmetric_space.hpp"

#include <optional>
#include <string>

namespace covey {

/// Keeps one matrix of a space in a solver's checkpoints, in a form that any space can restore. A whole matrix goes
/// into the record. A block-cyclic one goes, a few columns at a time, into a file that the coordinator keeps beside the
/// checkpoints, and the record holds its checksum. Calls are collective over the context, which must have checkpoints.
class SavedMatrix {
public:
    /// `name` is its entry in the records.
    SavedMatrix(const SymmetricSpace& space, std::string name, const Context& context)
        : space_(space), name_(std::move(name)), context_(context) {}

    /// The record must be the next one that is written for this stage.
    void save(const Matrix& matrix, Record& record);

    /// Nothing, after a warning, if the file is damaged or missing.
    [[nodiscard]] std::optional<Matrix> restore(const Record& record);

private:
    [[nodiscard]] std::string path() const;

    const SymmetricSpace& space_;
    std::string name_;
    const Context& context_;
    /// Saves alternate between two files, so that one that is cut short leaves the last whole.
    Index file_ = 0;
};

}  // namespace covey
