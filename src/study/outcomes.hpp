#pragma once

#include "study/design.hpp"

#include <map>

namespace covey {

/// How one method fared on one draw.
struct RunOutcome {
    /// Doubles only.
    Record scores;
    /// Empty unless the run failed.
    std::string error;
    std::vector<std::string> warnings;
    double seconds = 0;
};

/// The finished draws, each with one outcome for each of its scenario's methods.
using StudyOutcomes = std::map<Index, std::vector<RunOutcome>>;

/// The form in which outcomes cross ranks and enter checkpoints and shard files.
Record pack_outcomes(const StudyOutcomes& outcomes);
StudyOutcomes unpack_outcomes(const Record& packed);

/// One of `count` interleaved parts of a study's draws; `index` counts from 1.
struct Shard {
    Index index = 1;
    Index count = 1;

    /// Reads "I/N"; throws `InputError` for anything else.
    static Shard parse(const std::string& text);

    [[nodiscard]] bool holds(Index draw) const { return draw % count == index - 1; }
    [[nodiscard]] std::string folder_name() const;
};

/// The file in a shard's folder that the merge reads.
inline constexpr const char* shard_file_name = "shard.outcomes";

void write_shard_file(const std::filesystem::path& path, const StudyDesign& design, Shard shard,
                      const StudyOutcomes& outcomes);

/// Joins the shards in the subfolders of `folder` whose names start with "shard". Throws `InputError` if one is
/// missing, unfinished, repeated, damaged, or from another study. One of another revision is left out, with a note. Not
/// collective.
StudyOutcomes merge_shards(const std::filesystem::path& folder, const StudyDesign& design, const Context& context);

}  // namespace covey
