#include "parallel/run_log.hpp"

#include "parallel/network.hpp"

#include <algorithm>
#include <cstdio>
#include <utility>

namespace covey {
namespace {

double seconds_in(const Record& times, const std::string& stage) {
    return times.contains(stage) ? times.get<double>(stage) : 0;
}

}  // namespace

RunLog::RunLog(Execution listener, Spelling spelling)
    : listener_(std::move(listener)), spelling_(std::move(spelling)) {}

void RunLog::begin_stage(std::string_view name) {
    if (stages_.empty()) {
        since_outermost_stage_ = {};
        waited_before_stage_ = seconds_waited();
    }
    stages_.emplace_back(name);
    advance(0);
}

void RunLog::advance(double share) {
    if (!listener_.on_progress || stages_.empty()) return;
    listener_.on_progress(stages_.size() == 1 ? stages_.front() : stages_.front() + ": " + stages_.back(), share);
}

void RunLog::end_stage() {
    advance(1);
    if (stages_.size() == 1) {
        std::string& name = stages_.front();
        std::ranges::replace(name, '/', '-');
        seconds_.set(name, seconds_in(seconds_, name) + since_outermost_stage_.seconds());
        waiting_seconds_.set(name, seconds_in(waiting_seconds_, name) + seconds_waited() - waited_before_stage_);
    }
    stages_.pop_back();
}

void RunLog::warn(const std::string& message) {
    std::string sentence = sentence_of(message);
    if (std::ranges::count(warnings_, sentence) > 0) return;
    warnings_.push_back(std::move(sentence));
    if (listener_.on_warning) return listener_.on_warning(warnings_.back());
    std::fprintf(stderr, "covey: warning: %s\n", warnings_.back().c_str());
}

void RunLog::note(const std::string& message) {
    notes_.push_back(sentence_of(message));
    if (listener_.on_note) listener_.on_note(notes_.back());
}

Record RunLog::seconds() const { return Record(seconds_).set("total", since_start_.seconds()); }

Record RunLog::seconds_over_ranks(const Communicator& comm) const {
    std::vector<Record> ranks;
    for (const std::string& bytes : comm.all_gather(Record(seconds_).add("waiting", waiting_seconds_).to_bytes())) {
        ranks.push_back(Record::from_bytes(bytes));
    }
    Record spreads;
    for (const auto& [stage, own] : seconds_.entries()) {
        Vector busy(comm.size());
        Vector waiting(comm.size());
        for (int rank = 0; rank < comm.size(); ++rank) {
            busy[rank] = seconds_in(ranks[rank], stage);
            waiting[rank] = seconds_in(ranks[rank], "waiting/" + stage);
        }
        spreads.add(stage, Record()
                               .set("least", busy.minCoeff())
                               .set("mean", busy.mean())
                               .set("greatest", busy.maxCoeff())
                               .set("waiting", waiting.mean()));
    }
    return spreads;
}

std::string RunLog::sentence_of(const std::string& message) const {
    std::string text = spelling_ ? spelling_(message) : message;
    // Only a plain word takes a capital: lambda1 and data.csv are names.
    const std::size_t word_end = text.find_first_not_of("abcdefghijklmnopqrstuvwxyz-");
    if (word_end != std::string::npos && text[0] >= 'a' && text[word_end] == ' ') text[0] += 'A' - 'a';
    return text.ends_with('.') ? text : text + '.';
}

}  // namespace covey
