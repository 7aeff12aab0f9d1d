// Tasks that need columns of several ranks. A task keeps a few columns at hand, and all others may pass by it. Where
// the columns are shared out, each rank fetches those of a wave of its tasks, and the others are broadcast a window at
// a time, in their order. Elsewhere these are plain `share_tasks`.
#pragma once

#include "parallel/columns/columns.hpp"

#include <cstring>

namespace covey {

/// The same variables in double precision, rounded, or both. What is not needed has no columns.
struct Operands {
    Columns exact = Columns();
    Shares<std::int32_t> rounded = Shares<std::int32_t>();
};

/// What one task makes of the columns that pass by. It runs on one thread at a time, and makes no collective call.
class Reducer {
public:
    virtual ~Reducer() = default;

    /// These blocks of the sweep are at hand in `visitors`, for this call only.
    virtual void meet(Range blocks, const Operands& visitors) = 0;
    /// The task's result; or nothing, for all blocks to pass by once more.
    virtual std::optional<Record> finish() = 0;
};

using ColumnLists = std::vector<std::vector<Index>>;
using Needs = std::function<std::vector<Index>(Index task)>;

/// All so many columns, in blocks of this width.
ColumnLists column_blocks(Index columns, Index width);

struct Sweep {
    std::string stage;
    /// The costly ones first.
    Index tasks = 0;
    /// The columns that a task keeps.
    Needs kept;
    ColumnLists blocks;
    /// The operands outlive the reducer.
    std::function<std::unique_ptr<Reducer>(Index task, const Operands& kept)> start;
};

/// The one loop over pairs of variables. Progress, errors, checkpoints and results are those of `share_tasks`. A rank
/// receives all blocks once for every 16 MB that each of its threads keeps.
std::vector<Record> sweep(const Operands& operands, const Sweep& work, const Context& context);

/// `share_tasks` for tasks that only keep columns.
std::vector<Record> share_tasks_on(const Operands& operands, const Context& context, const std::string& stage,
                                   Index count, const Needs& needs,
                                   const std::function<Record(Index, const Operands& at_hand)>& task);

/// A column of `height` numbers for each of so many items, such as clusters, from the columns that it `needs`. A task
/// takes `width` items. Silent and without checkpoints.
Matrix per_item(const Columns& columns, const Context& context, Index count, Index height, Index width,
                const Needs& needs, const std::function<void(Index, const Columns& at_hand, Eigen::Ref<Vector>)>& fill);

/// The same with a plain struct for each item.
template <class Plain, class Make>
std::vector<Plain> per_item(const Columns& columns, const Context& context, Index count, Index width,
                            const Needs& needs, const Make& make) {
    static_assert(std::is_trivially_copyable_v<Plain>);
    const Matrix bytes = per_item(columns, context, count, ceil_div(sizeof(Plain), sizeof(double)), width, needs,
                                  [&](Index item, const Columns& at_hand, Eigen::Ref<Vector> out) {
                                      const Plain made = make(item, at_hand);
                                      std::memcpy(out.data(), &made, sizeof(Plain));
                                  });
    std::vector<Plain> all(count);
    for (Index item = 0; item < count; ++item)
        std::memcpy(static_cast<void*>(&all[item]), &bytes(0, item), sizeof(Plain));
    return all;
}

}  // namespace covey
