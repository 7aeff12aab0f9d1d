#pragma once

#include "core/progress.hpp"
#include "core/stopwatch.hpp"

#include <covey/core/record.hpp>

#include <string>
#include <vector>

namespace covey {

/// Progress on standard error, as a bar on a terminal and as sparse lines in a log. Remembers warnings, notes and the
/// time of each outermost stage for the result.
class Console : public Progress {
public:
    /// A quiet console shows warnings only.
    explicit Console(bool quiet);

    void begin_stage(std::string_view name) override;
    void advance(double share) override;
    void end_stage() override;
    void warn(const std::string& message) override;
    void note(const std::string& message) override;

    [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }
    [[nodiscard]] const std::vector<std::string>& notes() const { return notes_; }
    /// Seconds by stage, and `total`.
    [[nodiscard]] Record seconds() const;

private:
    struct OpenStage {
        std::string name;
        Stopwatch elapsed;
    };

    void print_line(const std::string& line);
    void clear_bar();

    bool quiet_;
    bool on_terminal_;
    bool bar_shown_ = false;
    double pause_seconds_;
    Stopwatch since_start_;
    Stopwatch since_shown_;
    std::vector<OpenStage> stages_;
    Record seconds_;
    std::vector<std::string> warnings_;
    std::vector<std::string> notes_;
};

}  // namespace covey
