#include "parallel/columns/sweep.hpp"
#include "core/random.hpp"
#include "support/columns.hpp"

#include <covey/core/error.hpp>

namespace covey {
namespace {

/// Notes each block's products with its own first column, in so many turns.
class ProductNotes : public Reducer {
public:
    ProductNotes(Vector own, const ColumnLists& blocks, Index turns)
        : own_(std::move(own)), blocks_(blocks), turns_(turns) {}

    void meet(Range blocks, const Operands& visitors) override {
        for (const Index block : indices_in(blocks))
            visitors.exact.for_each(blocks_[block],
                                    [&](Index, const auto& column) { seen_.push_back(column.dot(own_)); });
    }

    std::optional<Record> finish() override {
        return --turns_ > 0 ? std::nullopt : std::optional(Record().set("seen", seen_));
    }

private:
    Vector own_;
    const ColumnLists& blocks_;
    Index turns_;
    std::vector<double> seen_;
};

TEST(SweepOnRanks, PassesEveryBlockInOrderAsOftenAsATaskAsks) {
    // Several windows, and with so many columns kept, several waves.
    const Matrix values = Random(1, "sweep").normal_matrix(1001, 2100);
    const std::vector<Index> order = Random(1, "order").permutation(values.cols());
    const Context context = world_context(world_context().comm.rank() % 2 + 1);
    Sweep work{"", 9, [&](Index task) { return indices_in({task, 1500}); }};
    for (const Range block : blocks_of(values.cols(), 300))
        work.blocks.emplace_back(order.begin() + block.begin, order.begin() + block.end);
    work.start = [&](Index task, const Operands& kept) {
        return std::make_unique<ProductNotes>(kept.exact.gather(std::array{task}), work.blocks, 1 + task % 2);
    };
    for (const Columns& held : {Columns(values), as_shares(values, context.comm)}) {
        for (Index task = 0; const Record& record : sweep({held}, work, context)) {
            const Vector once = values(Eigen::indexing::all, order).transpose() * values.col(task);
            EXPECT_TRUE(all_near(record.get_vector("seen"), once.replicate(1 + task++ % 2, 1), 1e-10));
        }
    }
}

TEST(SweepOnRanks, ItemsGetTheColumnsThatTheyNeed) {
    const Matrix values = Random(2, "items").normal_matrix(7, 1300).cwiseMax(0);
    const auto needs = [](Index item) { return std::vector<Index>{1299 - 13 * item, item, item}; };
    for (const Columns& held : held_in_every_way(values)) {
        const std::vector<double> sums =
            per_item<double>(held, world_context(2), 100, 3, needs,
                             [&](Index item, const Columns& at_hand) { return at_hand.gather(needs(item)).sum(); });
        for (Index item = 0; item < 100; ++item)
            EXPECT_NEAR(sums[item], values(Eigen::indexing::all, needs(item)).sum(), 1e-12);
    }
}

TEST(SweepOnRanks, AnErrorInOneTaskReachesEveryRank) {
    const auto fail_once = [](Index task, const Operands&) {
        if (task == 4) throw InputError("four");
        return Record();
    };
    const auto needs = [](Index task) { return std::vector{100 * task}; };
    for (const Columns& held : held_in_every_way(Matrix::Ones(3, 1300)))
        EXPECT_THROW(share_tasks_on({held}, world_context(2), "", 6, needs, fail_once), InputError);
}

}  // namespace
}  // namespace covey
