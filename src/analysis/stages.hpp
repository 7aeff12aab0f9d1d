#pragma once

#include "core/option_set.hpp"
#include "io/checkpoint_folder.hpp"

namespace covey {

/// The identities of an analysis's stages on these data. The checksum stands for the file and for how it was read and
/// prepared, so the file may move between two runs. `options` must outlive the function.
StageIdentities stage_identities(std::string_view analysis, const OptionSet& options, std::uint64_t data_checksum,
                                 std::optional<std::uint64_t> earlier_checksum = {});

/// An identity that holds every option that affects the result.
StageIdentity whole_identity(const OptionSet& options, std::uint64_t data_checksum, Index revision);

/// The revisions that the method's stages have had since the first, all together.
Index revisions_of(std::string_view analysis, std::string_view method);

}  // namespace covey
