#pragma once

#include "parallel/context.hpp"

#include <functional>
#include <optional>
#include <string>

namespace covey {

/// The saved state of one long stage, such as a solver's iterations. All calls are collective, and in a context without
/// checkpoints only heed a request to stop. A state must not depend on the number of ranks. Stages that a restored
/// state skips must run in a `quiet()` context, or repeated names would be counted differently on resuming.
class Checkpoint {
public:
    /// Makes the state; called on all ranks, so it may gather. The coordinator's is the one kept.
    using State = std::function<Record()>;

    Checkpoint(Context context, const std::string& name);

    /// What an earlier run saved for this stage, on all ranks.
    [[nodiscard]] std::optional<Record> restore() const;

    /// Saves if a save is due. If any rank was asked to stop, saves and throws `Interrupted`.
    void offer(const State& state) const;

    /// Keeps the finished stage's state for the next save, so that a resumed run skips the stage.
    void finish(const State& state) const;

private:
    void keep(const State& state) const;
    void save_if_due(const std::function<void()>& prepare) const;

    Context context_;
    std::string key_;
};

}  // namespace covey
