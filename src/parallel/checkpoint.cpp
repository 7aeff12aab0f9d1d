#include "parallel/checkpoint.hpp"

#include "core/checkpoint_store.hpp"

#include <covey/core/error.hpp>

#include <utility>

namespace covey {

Checkpoint::Checkpoint(Context context, const std::string& name) : context_(std::move(context)) {
    if (context_.checkpoints != nullptr && context_.comm.is_coordinator())
        key_ = context_.checkpoints->next_key(context_.stage_inputs + name);
}

std::optional<Record> Checkpoint::restore() const {
    if (context_.checkpoints == nullptr) return std::nullopt;
    std::optional<Record> state;
    context_.comm.on_coordinator([&] { state = context_.checkpoints->load(key_); });
    if (!context_.comm.any(state.has_value())) return std::nullopt;
    if (!state) state.emplace();
    context_.comm.broadcast(*state);
    return state;
}

void Checkpoint::offer(const State& state) const {
    context_.stop_if_requested();
    if (context_.checkpoints != nullptr) save_if_due([&] { keep(state); });
}

void Checkpoint::finish(const State& state) const {
    if (context_.checkpoints == nullptr) return context_.stop_if_requested();
    keep(state);
    save_if_due([] {});
}

void Checkpoint::keep(const State& state) const {
    context_.checkpoints->timed([&] {
        Record made = state();
        if (context_.comm.is_coordinator()) context_.checkpoints->put(key_, std::move(made));
    });
}

void Checkpoint::save_if_due(const std::function<void()>& prepare) const {
    enum Urgency : Index { none, save, save_and_stop };
    CheckpointStore& store = *context_.checkpoints;
    Index urgency = context_.comm.is_coordinator() && store.flush_due() ? save : none;
    urgency = context_.comm.max(context_.stop_requested() ? save_and_stop : urgency);
    if (urgency == none) return;
    prepare();
    context_.comm.on_coordinator([&] {
        store.timed([&] { store.flush(); });
        if (urgency == save_and_stop) store.wait_for_writes();
    });
    if (urgency == save_and_stop) throw Interrupted("stopped at a checkpoint; the same command resumes");
}

}  // namespace covey
