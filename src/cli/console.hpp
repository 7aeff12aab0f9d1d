#pragma once

#include "core/stopwatch.hpp"

#include <covey/core/execution.hpp>

#include <map>

namespace covey {

/// Progress, notes and warnings on standard error: a bar on a terminal, and sparse lines in a log.
class Console {
public:
    /// A quiet console shows warnings only.
    explicit Console(bool quiet);

    /// Reports to this console.
    [[nodiscard]] Execution listener();

private:
    void show_progress(const std::string& stage, double share);
    void print_line(const std::string& line);
    void clear_bar();

    bool quiet_;
    bool on_terminal_;
    bool bar_shown_ = false;
    double pause_seconds_;
    Stopwatch since_shown_;
    std::map<std::string, Stopwatch> since_start_of_;
};

}  // namespace covey
