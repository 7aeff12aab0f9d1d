#pragma once

#include "core/progress.hpp"
#include "parallel/context.hpp"

#include <string>
#include <vector>

namespace covey {

/// Passes progress on, but keeps warnings until it is known that the result they concern is used.
class HeldWarnings : public Progress {
public:
    /// Notes on the course of a run are wanted at once; those on its result only if that is kept.
    enum class Notes : std::uint8_t { shown, held };

    explicit HeldWarnings(Progress* shown, Notes notes = Notes::shown) : shown_(shown), notes_(notes) {}

    void begin_stage(std::string_view name) override { shown_->begin_stage(name); }
    void advance(double share) override { shown_->advance(share); }
    void end_stage() override { shown_->end_stage(); }
    void note(const std::string& message) override {
        if (notes_ == Notes::shown) return shown_->note(message);
        held_notes_.push_back(message);
    }
    void warn(const std::string& message) override { held_.push_back(message); }

    /// The context, reporting here.
    [[nodiscard]] Context around(Context context) {
        if (context.progress != nullptr) context.progress = this;
        return context;
    }

    void release() const {
        for (const std::string& message : held_notes_) shown_->note(message);
        for (const std::string& message : held_) shown_->warn(message);
    }

private:
    Progress* shown_;
    Notes notes_;
    std::vector<std::string> held_notes_;
    std::vector<std::string> held_;
};

}  // namespace covey
