#include "parallel/columns/upper_strips.hpp"

namespace covey {
namespace {

class UpperStrip : public Reducer {
public:
    UpperStrip(StripTiles tiles, Range strip, Index width, const std::function<Record(Range, Matrix)>& reduce)
        : tiles_(std::move(tiles)), strip_(strip), width_(width), reduce_(reduce), entries_(strip.end, strip.size()) {}

    void meet(Range blocks, const Operands& visitors) override {
        for (Index first = width_ * blocks.begin; first < std::min(strip_.end, width_ * blocks.end); first += width_) {
            const Range rows{first, std::min(strip_.end, first + width_)};
            tiles_(rows, visitors, entries_.middleRows(first, rows.size()));
        }
    }

    std::optional<Record> finish() override { return reduce_(strip_, std::move(entries_)); }

private:
    StripTiles tiles_;
    Range strip_;
    Index width_;
    const std::function<Record(Range, Matrix)>& reduce_;
    Matrix entries_;
};

}  // namespace

std::vector<Record> reduce_upper_strips(const Operands& operands, Index size, Index width, const StripStart& start,
                                        const std::function<Record(Range, Matrix)>& reduce, const Context& context) {
    const std::vector<Range> strips = blocks_of(size, width);
    const auto kept = [&](Index task) { return indices_in(strips.rbegin()[task]); };
    const auto start_task = [&](Index task, const Operands& own) {
        return std::make_unique<UpperStrip>(start(strips.rbegin()[task], own), strips.rbegin()[task], width, reduce);
    };
    return sweep(operands, {"", std::ssize(strips), kept, column_blocks(size, width), start_task}, context.quiet());
}

Matrix symmetric_matrix(const Operands& operands, Index size, Index width, const StripStart& start,
                        const Context& context) {
    const auto keep = [](Range, Matrix entries) {
        Record record;
        record.set_matrix("entries", std::move(entries));
        return record;
    };
    std::vector<Record> strips = reduce_upper_strips(operands, size, width, start, keep, context);
    Matrix all = large_matrix(size, size);
    parallel_for(std::ssize(strips), context.threads, [&](Index i) {
        const Record record = std::move(strips[i]);
        const auto& strip = record.get<Matrix>("entries");
        const Index count = strip.cols();
        const Index first = strip.rows() - count;
        all.block(0, first, first, count) = strip.topRows(first);
        all.block(first, 0, count, first) = strip.topRows(first).transpose();
        all.block(first, first, count, count) = strip.bottomRows(count).selfadjointView<Eigen::Upper>();
    });
    return all;
}

}  // namespace covey
