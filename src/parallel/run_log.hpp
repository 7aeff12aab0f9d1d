#pragma once

#include "core/progress.hpp"
#include "core/stopwatch.hpp"
#include "parallel/communicator.hpp"

#include <covey/core/execution.hpp>
#include <covey/core/record.hpp>

namespace covey {

/// Passes what a run reports on to the caller, and keeps its warnings, notes and times for the result. A message that
/// comes as a clause is made a sentence, and a repeated warning counts once.
class RunLog : public Progress {
public:
    /// Puts the options that a message names into the user's terms.
    using Spelling = std::function<std::string(const std::string&)>;

    explicit RunLog(Execution listener, Spelling spelling = nullptr);

    void begin_stage(std::string_view name) override;
    void advance(double share) override;
    void end_stage() override;
    void warn(const std::string& message) override;
    void note(const std::string& message) override;

    [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }
    [[nodiscard]] const std::vector<std::string>& notes() const { return notes_; }
    /// Seconds by outermost stage, and `total`.
    [[nodiscard]] Record seconds() const;
    /// For each outermost stage, the `least`, `mean` and `greatest` of the ranks' seconds, and the mean spent `waiting`
    /// for other ranks. Collective.
    [[nodiscard]] Record seconds_over_ranks(const Communicator& comm) const;

private:
    [[nodiscard]] std::string sentence_of(const std::string& message) const;

    Execution listener_;
    Spelling spelling_;
    Stopwatch since_start_;
    Stopwatch since_outermost_stage_;
    std::vector<std::string> stages_;
    double waited_before_stage_ = 0;
    Record seconds_;
    Record waiting_seconds_;
    std::vector<std::string> warnings_;
    std::vector<std::string> notes_;
};

}  // namespace covey
