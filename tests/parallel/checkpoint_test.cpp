#include "core/checkpoint_store.hpp"
#include "parallel/tasks.hpp"
#include "support/support.hpp"

#include <map>

namespace covey {
namespace {

/// One run's view of states that outlive it.
class MemoryStore : public CheckpointStore {
public:
    explicit MemoryStore(std::map<std::string, Record>& states) : states_(states) {}
    std::optional<Record> load(const std::string& key) override {
        return states_.contains(key) ? std::optional(states_.at(key)) : std::nullopt;
    }
    void put(const std::string& key, Record state) override { states_[key] = std::move(state); }
    void flush() override {}
    [[nodiscard]] bool flush_due() const override { return false; }

private:
    std::map<std::string, Record>& states_;
};

TEST(CheckpointOnRanks, ARepeatedStageResumesFromItsOwnState) {
    std::map<std::string, Record> states;
    // Runs a stage of one name once for each value, and returns what each gave.
    const auto run = [&](const std::vector<Index>& values, const std::string& input) {
        MemoryStore store(states);
        Context context = world_context();
        context.checkpoints = &store;
        context = context.keyed_by(input);
        std::vector<Index> results;
        for (const Index value : values) {
            const auto task = [&](Index /*task*/) { return Record().set("value", value); };
            results.push_back(share_tasks(context, "stage", 3, task).back().get<Index>("value"));
        }
        return results;
    };
    EXPECT_EQ(run({1, 2}, ""), (std::vector<Index>{1, 2}));
    EXPECT_EQ(run({7, 8, 9}, ""), (std::vector<Index>{1, 2, 9}));
    EXPECT_EQ(run({7, 8}, "other input"), (std::vector<Index>{7, 8}));
}

}  // namespace
}  // namespace covey
