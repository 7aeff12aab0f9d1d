#pragma once

#include <string>
#include <string_view>

namespace covey {

/// Hears what a run is doing. Called on the coordinator's main thread only; stages may nest.
class Progress {
public:
    virtual ~Progress() = default;

    virtual void begin_stage(std::string_view name) = 0;
    /// The share of the innermost stage that is done, from 0 to 1.
    virtual void advance(double share) = 0;
    virtual void end_stage() = 0;
    /// A sentence that says what is doubtful and what to try next.
    virtual void warn(const std::string& message) = 0;
    /// A sentence that says what was read or decided.
    virtual void note(const std::string& message) = 0;
};

}  // namespace covey
