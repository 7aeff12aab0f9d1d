#include "parallel/columns/sweep.hpp"

#include "core/work_counter.hpp"

namespace covey {
namespace {

constexpr double kept_bytes_of_a_thread = 16e6;
constexpr double window_bytes = 8e6;

/// A sweep over columns that are shared out.
class SharedSweep {
public:
    SharedSweep(const Operands& operands, const Sweep& work, const Context& context)
        : operands_(operands),
          work_(work),
          context_(context),
          column_bytes_(operands.exact.column_bytes() +
                        sizeof(std::int32_t) * static_cast<double>(operands.rounded.rows())),
          rounds_(context, work.stage, work.tasks) {
        double bytes = 0;
        for (Index block = 0; block < std::ssize(work.blocks); ++block) {
            bytes += column_bytes_ * static_cast<double>(work.blocks[block].size());
            if (windows_.empty() || bytes > window_bytes) {
                windows_.push_back({block, block});
                bytes = column_bytes_ * static_cast<double>(work.blocks[block].size());
            }
            ++windows_.back().end;
        }
    }

    std::vector<Record> run() && {
        while (rounds_.deal()) {
            const DividedWork divided(context_.comm.size());
            do_wave();
            rounds_.pool();
        }
        return rounds_.release();
    }

private:
    void do_wave() {
        const std::vector<Index>& mine = rounds_.own();
        std::vector<Index> wanted;
        Index count = 0;
        while (count < std::ssize(mine) &&
               (count % context_.threads != 0 ||
                column_bytes_ * static_cast<double>(wanted.size()) < kept_bytes_of_a_thread * context_.threads))
            std::ranges::copy(work_.kept(mine[count++]), std::back_inserter(wanted));
        const Operands kept{operands_.exact.fetched(wanted, context_.threads),
                            operands_.rounded.fetched(wanted, context_.threads)};
        std::vector<std::unique_ptr<Reducer>> reducers(count);
        const auto for_each_task = [&](const std::function<void(Index)>& step) {
            context_.comm.agree([&] { parallel_for(count, context_.threads, step); });
        };
        for_each_task([&](Index i) { reducers[i] = work_.start(mine[i], kept); });
        while (
            context_.comm.any(std::ranges::any_of(reducers, [](const auto& reducer) { return reducer != nullptr; }))) {
            for (const Range window : windows_) {
                const Operands visitors = broadcast(window);
                for_each_task([&](Index i) {
                    if (reducers[i]) reducers[i]->meet(window, visitors);
                });
                rounds_.advance(static_cast<double>(count * window.end) / static_cast<double>(work_.blocks.size()));
                context_.stop_if_requested();
            }
            for_each_task([&](Index i) {
                std::optional<Record> result = reducers[i] ? reducers[i]->finish() : std::nullopt;
                if (!result) return;
                rounds_.set(mine[i], std::move(*result));
                reducers[i].reset();
            });
        }
    }

    [[nodiscard]] Operands broadcast(Range window) const {
        std::vector<Index> columns;
        for (Index block = window.begin; block < window.end; ++block)
            std::ranges::copy(work_.blocks[block], std::back_inserter(columns));
        return {operands_.exact.broadcast(columns, context_.threads),
                operands_.rounded.broadcast(columns, context_.threads)};
    }

    const Operands& operands_;
    const Sweep& work_;
    const Context& context_;
    double column_bytes_;
    std::vector<Range> windows_;
    TaskRounds rounds_;
};

class FinishedTask : public Reducer {
public:
    explicit FinishedTask(Record result) : result_(std::move(result)) {}
    void meet(Range /*blocks*/, const Operands& /*visitors*/) override {}
    std::optional<Record> finish() override { return std::move(result_); }

private:
    Record result_;
};

}  // namespace

ColumnLists column_blocks(Index columns, Index width) {
    ColumnLists lists;
    for (const Range block : blocks_of(columns, width)) lists.push_back(indices_in(block));
    return lists;
}

std::vector<Record> sweep(const Operands& operands, const Sweep& work, const Context& context) {
    Context among_owners = context;
    among_owners.comm =
        operands.exact.is_shared_out() ? operands.exact.owners() : operands.rounded.placement().owners();
    if (among_owners.comm.size() > 1) return SharedSweep(operands, work, among_owners).run();
    return share_tasks(context, work.stage, work.tasks, [&](Index task) {
        const std::unique_ptr<Reducer> reducer = work.start(task, operands);
        while (true) {
            reducer->meet({0, std::ssize(work.blocks)}, operands);
            if (std::optional<Record> result = reducer->finish()) return std::move(*result);
        }
    });
}

std::vector<Record> share_tasks_on(const Operands& operands, const Context& context, const std::string& stage,
                                   Index count, const Needs& needs,
                                   const std::function<Record(Index, const Operands&)>& task) {
    const auto start = [&](Index i, const Operands& kept) { return std::make_unique<FinishedTask>(task(i, kept)); };
    return sweep(operands, {stage, count, needs, {}, start}, context);
}

Matrix per_item(const Columns& columns, const Context& context, Index count, Index height, Index width,
                const Needs& needs, const std::function<void(Index, const Columns&, Eigen::Ref<Vector>)>& fill) {
    const std::vector<Range> blocks = blocks_of(count, width);
    const auto needs_of_block = [&](Index block) {
        std::vector<Index> all;
        for (const Index item : indices_in(blocks[block])) std::ranges::copy(needs(item), std::back_inserter(all));
        return all;
    };
    const auto fill_block = [&](Index block, const Operands& at_hand) {
        Matrix values = Matrix::Zero(height, blocks[block].size());
        for (Index i = 0; i < values.cols(); ++i) fill(blocks[block].begin + i, at_hand.exact, values.col(i));
        Record record;
        record.set_matrix("values", std::move(values));
        return record;
    };
    std::vector<Record> records =
        share_tasks_on({columns}, context.quiet(), "", std::ssize(blocks), needs_of_block, fill_block);
    Matrix all(height, count);
    for (Index block = 0; Record & record : records) {
        all.middleCols(blocks[block].begin, blocks[block].size()) = std::exchange(record, {}).get<Matrix>("values");
        ++block;
    }
    return all;
}

}  // namespace covey
