#include "prepare/excerpt.hpp"

#include "parallel/columns/products.hpp"
#include "prepare/symptoms.hpp"

#include <set>

namespace covey {
namespace {

/// Each column's least and greatest cell, and its sum, as far as they are not missing.
Matrix extremes_of(const Columns& values, const Context& context) {
    return per_column(values, 3, context, [&](Range piece, MatrixRef out) {
        out.setZero();
        const auto put = [&](Index i, const Eigen::Ref<const Vector>& cells) {
            if (cells.size() == 0) return;
            out.col(i) << cells.minCoeff<Eigen::PropagateNumbers>(), cells.maxCoeff<Eigen::PropagateNumbers>(),
                spread_of(cells).mean() * static_cast<double>(cells.size());
        };
        if (!values.is_sparse()) return values.for_each(indices_in(piece), put);
        for (Index i = 0; const SparseColumn& column : values.gather_sparse(indices_in(piece)))
            put(i++, column.stored().matrix());
    });
}

}  // namespace

Excerpt excerpt_of(const Columns& values, const Variables& variables, const Context& context) {
    constexpr Index most_rows = 2000;
    constexpr Index most_of_a_kind = 400;
    const Matrix extremes = extremes_of(values, context);
    std::vector<Index> others = variables.columns_in_use();
    std::vector<Index> suspects = others;
    std::erase_if(suspects, [&](Index column) { return !may_hold_code(extremes(0, column), extremes(1, column)); });
    std::set<Index> chosen;
    for (const std::vector<Index>* kind : {&others, &suspects}) {
        for (const Range stretch : blocks_of(std::ssize(*kind), 1 + std::ssize(*kind) / most_of_a_kind))
            chosen.insert((*kind)[stretch.begin]);
    }
    // A total of the others would be the largest.
    if (!others.empty()) chosen.insert(std::ranges::max(others, {}, [&](Index a) { return extremes(2, a); }));
    std::erase_if(others, [&](Index column) { return chosen.contains(column); });
    const Columns top = values.with_rows(indices(std::min(values.rows(), most_rows)));
    const Index count = std::ssize(chosen);
    Excerpt part{Matrix(top.rows(), count + 1), Variables(count + 1)};
    part.values.leftCols(count) = top.gather_on_all({chosen.begin(), chosen.end()});
    const double bound = extremes.topRows(2).cwiseAbs().unaryExpr([](double x) { return std::isnan(x) ? 0 : x; }).sum();
    part.values.col(count) = sum_over_pieces(top, top.rows(), 1, bound, context, [&](Range piece, Matrix& sum) {
        top.for_each({std::ranges::lower_bound(others, piece.begin), std::ranges::lower_bound(others, piece.end)},
                     [&](Index, const Eigen::Ref<const Vector>& cells) { sum += cells; });
    });
    for (const Index column : chosen) part.variables.names.push_back(variables.name_of(column));
    part.variables.names.emplace_back("the other variables together");
    return part;
}

}  // namespace covey
