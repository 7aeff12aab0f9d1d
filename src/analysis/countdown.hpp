#pragma once

#include "core/plan.hpp"
#include "core/progress.hpp"

#include <optional>

namespace covey {

/// Passes progress on, and says how long a run has left whenever that has changed much: the plan is made again with
/// what the run has learnt of its data, and corrected by the pace so far.
class Countdown : public Progress {
public:
    struct Step {
        std::string stage;
        double seconds = 0;
    };
    /// The same stages for any structure.
    using Planner = std::function<std::vector<Step>(const Structure&)>;
    using Clock = std::function<double()>;

    Countdown(Progress& shown, Planner plan, std::function<void(const std::string&)> say, Clock clock);

    void begin_stage(std::string_view name) override;
    void advance(double share) override { shown_.advance(share); }
    void end_stage() override;
    void warn(const std::string& message) override { shown_.warn(message); }
    void note(const std::string& message) override { shown_.note(message); }
    void learn(const Finding& finding) override;

private:
    /// By the plan, from the present step on.
    [[nodiscard]] double seconds_left(const Structure& structure) const;
    void revise();

    Progress& shown_;
    Planner plan_;
    std::function<void(const std::string&)> say_;
    Clock clock_;
    /// What is not known yet is taken at its cheapest, and at its costliest.
    Structure hopeful_{.suits_cod = false, .has_modules = false};
    Structure wary_;
    int depth_ = 0;
    std::size_t step_ = 0;
    double step_start_;
    /// What was last said, as times on the clock.
    std::optional<std::pair<double, double>> promised_ends_;
    double first_start_;
};

}  // namespace covey
