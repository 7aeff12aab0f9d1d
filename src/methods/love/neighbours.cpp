#include "methods/love/neighbours.hpp"

#include "kernels/unit_vectors.hpp"
#include "methods/love/contenders.hpp"

#include <cmath>
#include <utility>

namespace covey {
namespace {

/// The numbers that are stored of each neighbour.
constexpr Index neighbour_fields = 4;

void sort_by_similarity(std::vector<Neighbour>& list) {
    std::ranges::sort(list, [](const Neighbour& a, const Neighbour& b) {
        return a.similarity != b.similarity ? a.similarity > b.similarity : a.variable < b.variable;
    });
}

/// Calls `visit(i, place, column)` for the column of each `lists[i][place]`, and reads every column once.
template <class Visit>
void visit_listed_columns(const Columns& columns, const std::vector<std::vector<Index>>& lists, const Visit& visit) {
    std::vector<Index> ends(columns.cols() + 1);
    for (const auto& list : lists) {
        for (const Index other : list) ++ends[other + 1];
    }
    std::vector<Index> wanted = indices(columns.cols());
    std::erase_if(wanted, [&](Index other) { return ends[other + 1] == 0; });
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    std::vector<std::pair<Index, Index>> uses(ends.back());
    for (Index i = 0; i < std::ssize(lists); ++i) {
        for (Index place = 0; place < std::ssize(lists[i]); ++place) uses[ends[lists[i][place]]++] = {i, place};
    }
    Index next = 0;
    columns.for_each(wanted, [&](Index position, const Eigen::Ref<const Vector>& column) {
        for (; next < ends[wanted[position]]; ++next) visit(uses[next].first, uses[next].second, column.data());
    });
}

/// Settles a block's contenders in double precision. A column of each matrix in the record belongs to one variable:
/// `equal` and `parallel` have its neighbours above their correlations, `products` has (R R)_ij for the latter, and
/// `energies` the sum of its squared correlations with all others.
///
/// (R R)_ij = y_j' (Y Y' y_i) needs no correlation matrix R. `row_gram` is Y Y', or else all columns pass by.
class BlockNeighbours : public Reducer {
public:
    BlockNeighbours(const Standardised& data, const std::vector<PureRule>& rules, Index count, Range block,
                    const Contenders& contenders, const Matrix& row_gram, const Columns& kept)
        : data_(data),
          rules_(rules),
          count_(count),
          block_(block),
          contenders_(contenders),
          kept_(kept),
          own_(kept.gather(indices_in(block))),
          all_(block.size()) {
        std::vector<Index> place_of(data.variable_count());
        for (Index i = 0; i < block.size(); ++i) {
            for (Index rule = 0; rule < std::ssize(rules); ++rule) {
                for (const Index other : contenders.of(block.begin + i, rule)) {
                    if (place_of[other] < std::ssize(all_[i]) && all_[i][place_of[other]] == other) continue;
                    place_of[other] = std::ssize(all_[i]);
                    all_[i].push_back(other);
                }
            }
        }
        if (rules.back() == PureRule::parallel)
            imaged_ = row_gram.size() > 0 ? Matrix(row_gram * own_) : Matrix::Zero(own_.rows(), own_.cols());
    }

    void meet(Range blocks, const Operands& visitors) override {
        Matrix buffer;
        const std::vector<Range> pieces = pieces_of(own_.rows(), data_.variable_count());
        for (const Range piece : std::span(pieces).subspan(blocks.begin, blocks.size())) {
            const MatrixView values = visitors.exact.view(piece, buffer);
            imaged_.noalias() += values * (values.transpose() * own_);
        }
    }

    std::optional<Record> finish() override {
        multiply();
        place_of_.resize(data_.variable_count());
        Record record;
        for (Index rule = 0; rule < std::ssize(rules_); ++rule) add_to(record, rule);
        return record;
    }

private:
    void multiply() {
        for (const auto& others : all_) starts_.push_back(starts_.back() + std::ssize(others));
        correlations_.resize(starts_.back());
        products_.resize(imaged_.size() > 0 ? starts_.back() : 0);
        visit_listed_columns(kept_, all_, [&](Index i, Index place, const double* other) {
            correlations_[starts_[i] + place] = dot_product(own_.col(i).data(), other, own_.rows());
            if (imaged_.size() > 0)
                products_[starts_[i] + place] = dot_product(imaged_.col(i).data(), other, own_.rows());
        });
        energies_.resize(1, imaged_.cols());
        for (Index i = 0; i < imaged_.cols(); ++i)
            energies_(0, i) = dot_product(imaged_.col(i).data(), own_.col(i).data(), own_.rows()) - 1;
    }

    void add_to(Record& record, Index number) {
        const PureRule rule = rules_[number];
        const Index count = count_;
        const bool by_angles = rule == PureRule::parallel;
        Matrix lists(2 * count, block_.size());
        Matrix products(count, block_.size());
        std::vector<Neighbour> list;
        for (Index i = 0; i < block_.size(); ++i) {
            note_places(i);
            const auto entry_of = [&](Index other) { return starts_[i] + place_of_[other]; };
            list.clear();
            for (const Index other : contenders_.of(block_.begin + i, number))
                list.push_back(
                    neighbour_by_product(data_, rule, block_.begin + i, other, correlations_[entry_of(other)]));
            // The order of `parallel` is not yet known.
            if (!by_angles || std::ssize(list) > count) sort_by_similarity(list);
            for (Index place = 0; place < count; ++place) {
                lists(place, i) = static_cast<double>(list[place].variable);
                lists(count + place, i) = correlations_[entry_of(list[place].variable)];
                if (by_angles) products(place, i) = products_[entry_of(list[place].variable)];
            }
        }
        record.set_matrix(by_angles ? "parallel" : "equal", std::move(lists));
        if (by_angles) record.set_matrix("products", std::move(products)).set_matrix("energies", energies_);
    }

    void note_places(Index i) {
        for (Index place = 0; place < std::ssize(all_[i]); ++place) place_of_[all_[i][place]] = place;
    }

    const Standardised& data_;
    const std::vector<PureRule>& rules_;
    Index count_;
    Range block_;
    const Contenders& contenders_;
    const Columns& kept_;
    Matrix own_;
    /// Y Y' times those.
    Matrix imaged_;
    /// Each variable's contenders by any rule, and where their entries start.
    std::vector<std::vector<Index>> all_;
    std::vector<Index> starts_{0};
    /// Empty until the end, since many tasks wait at once.
    std::vector<Index> place_of_;
    Vector correlations_;
    Vector products_;
    Matrix energies_;
};

/// One matrix of all the blocks' records, by variables.
class RecordedColumns {
public:
    RecordedColumns(const std::vector<Record>& blocks, std::string_view name) {
        for (const Record& block : blocks) matrices_.push_back(&block.get<Matrix>(name));
    }

    [[nodiscard]] auto operator[](Index variable) const {
        const Index width = matrices_.front()->cols();
        return matrices_[variable / width]->col(variable % width);
    }

private:
    std::vector<const Matrix*> matrices_;
};

/// Turns neighbours by correlation into ones by the angle between rows of R.
class RowAngles {
public:
    RowAngles(const Standardised& data, const std::vector<Record>& blocks)
        : data_(data), lists_(blocks, "parallel"), products_(blocks, "products"), energies_(blocks, "energies") {}

    /// Both rows leave out the entries of the two variables.
    [[nodiscard]] Neighbour compare(Index variable, Index place) const {
        constexpr double negligible = 1e-12;
        const auto list = lists_[variable];
        const auto other = static_cast<Index>(list[place]);
        const double correlation = list[list.size() / 2 + place];
        const double own_square = energies_[variable][0] - correlation * correlation;
        const double other_square = energies_[other][0] - correlation * correlation;
        if (std::min(own_square, other_square) < negligible) return {other, -1, correlation < 0 ? -1.0 : 1.0};
        const double product = product_of(variable, other, place) - 2 * correlation;
        const double sine = std::sqrt(std::max(0.0, 1 - product * product / (own_square * other_square)));
        const double ratio = std::copysign(std::sqrt(other_square / own_square), product);
        // For parallel rows, y_j - ratio y_i is noise, with chance correlations of variance 1 / n.
        const double difference_variance = std::max(negligible, 1 + ratio * (ratio - 2 * correlation));
        const double by_chance = difference_variance * static_cast<double>(data_.variable_count() - 2) /
                                 static_cast<double>(data_.sample_count);
        return {other, -sine, ratio, std::max(1.0, 2 * (other_square - ratio * product) / by_chance)};
    }

private:
    /// Mutual neighbours take the same rounding of it, so that they tie exactly.
    [[nodiscard]] double product_of(Index variable, Index other, Index place) const {
        if (other > variable) {
            const auto theirs = lists_[other];
            for (Index back = 0; back < theirs.size() / 2; ++back) {
                if (theirs[back] == static_cast<double>(variable)) return products_[other][back];
            }
        }
        return products_[variable][place];
    }

    const Standardised& data_;
    RecordedColumns lists_;
    RecordedColumns products_;
    RecordedColumns energies_;
};

std::vector<Record> nearest_by_blocks(const Standardised& data, const std::vector<PureRule>& rules, Index count,
                                      const std::string& stage, const Context& context) {
    const Contenders contenders(data, rules, count, stage, context);
    const Columns& columns = data.columns;
    const bool by_angles = rules.back() == PureRule::parallel;
    const bool is_wide = columns.rows() <= columns.cols();
    const Matrix row_gram = by_angles && is_wide ? row_products(columns, context) : Matrix();
    // A block keeps the columns of all its contenders.
    const Index width = piece_width(columns.rows());
    const std::vector<Range> blocks = blocks_of(columns.cols(), width / 2);
    const auto kept = [&](Index block) {
        std::vector<Index> needed = indices_in(blocks[block]);
        for (const Index variable : indices_in(blocks[block])) {
            for (Index rule = 0; rule < std::ssize(rules); ++rule)
                std::ranges::copy(contenders.of(variable, rule), std::back_inserter(needed));
        }
        return HeldColumns(std::move(needed)).list();
    };
    const auto start = [&](Index block, const Operands& own) {
        return std::make_unique<BlockNeighbours>(data, rules, count, blocks[block], contenders, row_gram, own.exact);
    };
    return sweep({columns},
                 {stage + ", settled", std::ssize(blocks), kept,
                  by_angles && !is_wide ? column_blocks(columns.cols(), width) : ColumnLists(), start},
                 context);
}

/// Gives the owners of the data the lists of their variables.
Columns stored_lists(const Standardised& data, Index count, int threads,
                     const std::function<void(Index, std::vector<Neighbour>&)>& make_list) {
    const auto fill = [&](Range piece, MatrixRef out) {
        std::vector<Neighbour> list(count);
        for (Index i = 0; i < piece.size(); ++i) {
            make_list(piece.begin + i, list);
            double* next = &out(0, i);
            for (const Neighbour& entry : list) {
                next = std::ranges::copy(
                           std::array{static_cast<double>(entry.variable), entry.similarity, entry.ratio, entry.misfit},
                           next)
                           .out;
            }
        }
    };
    return Columns(Shares<double>::filled(neighbour_fields * count, data.columns.placement(), threads, fill));
}

}  // namespace

SimilarityLists ListsByRule::of(PureRule rule) const {
    const Columns& stored = rule == PureRule::equal ? equal : parallel;
    SimilarityLists lists(stored.cols());
    stored.broadcast(indices(stored.cols()))
        .for_each(indices(stored.cols()), [&](Index variable, const Eigen::Ref<const Vector>& fields) {
            lists[variable].reserve(fields.size() / neighbour_fields);
            for (Index row = 0; row < fields.size(); row += neighbour_fields)
                lists[variable].push_back(
                    {static_cast<Index>(fields[row]), fields[row + 1], fields[row + 2], fields[row + 3]});
        });
    return lists;
}

ListsByRule find_neighbours(const Standardised& data, PureRule rule, const std::string& stage, const Context& context) {
    const Index count = std::min(listed_neighbours, data.variable_count() - 1);
    const std::vector<PureRule> rules =
        rule == PureRule::automatic ? std::vector{PureRule::equal, PureRule::parallel} : std::vector{rule};
    const std::vector<Record> blocks = nearest_by_blocks(data, rules, count, stage, context);
    ListsByRule lists;
    if (rule != PureRule::parallel) {
        const RecordedColumns nearest(blocks, "equal");
        lists.equal = stored_lists(data, count, context.threads, [&](Index variable, std::vector<Neighbour>& list) {
            const auto found = nearest[variable];
            for (Index place = 0; place < count; ++place) {
                list[place] = neighbour_by_product(data, PureRule::equal, variable, static_cast<Index>(found[place]),
                                                   found[count + place]);
            }
        });
    }
    if (rule != PureRule::equal) {
        const RowAngles angles(data, blocks);
        lists.parallel = stored_lists(data, count, context.threads, [&](Index variable, std::vector<Neighbour>& list) {
            for (Index place = 0; place < count; ++place) list[place] = angles.compare(variable, place);
            sort_by_similarity(list);
        });
    }
    return lists;
}

}  // namespace covey
