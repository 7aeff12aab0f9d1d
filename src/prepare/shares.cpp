#include "prepare/shares.hpp"

#include "parallel/column_pass.hpp"
#include "parallel/columns/products.hpp"
#include "prepare/samples.hpp"
#include "prepare/symptoms.hpp"

#include <set>

namespace covey {

RawColumns::RawColumns(Share share, const Owners& owners) : dense_(std::make_shared<Matrix>(std::move(share.values))) {
    Placement placement(owners, share.runs);
    own_ = placement.own();
    all_ = Columns(Shares<double>(dense_, std::move(placement)));
}

RawColumns::RawColumns(Index rows, SparseColumns own, const Placement& placement)
    : sparse_(std::make_shared<SparseColumns>(std::move(own))), own_(placement.own()) {
    Index filled = 0;
    for (const SparseColumn& column : *sparse_) filled += column.filled();
    const Owners& owners = placement.owners();
    const double density =
        static_cast<double>(owners.comm().sum(filled)) / static_cast<double>(rows * placement.size());
    all_ = Columns(rows, placement.size(), owners, publish_sparse(sparse_, placement), density);
}

template <class Change>
void RawColumns::change_cells(const std::vector<bool>& marked, int threads, const Change& change) {
    const auto change_column = [&](Index place) {
        const Index column = own_[place];
        if (!marked[column]) return;
        if (dense_) {
            for (Index row = 0; double& cell : dense_->col(place)) cell = change(row++, column, cell);
            return;
        }
        SparseColumn& cells = (*sparse_)[place];
        std::vector<double> values = *cells.values;
        for (Index i = 0; i < cells.filled(); ++i) values[i] = change((*cells.rows)[i], column, values[i]);
        cells.values = std::make_shared<const std::vector<double>>(std::move(values));
    };
    const Communicator& comm = all_.owners().comm();
    comm.barrier();  // no rank is reading any more
    comm.agree([&] { for_each_column(std::ssize(own_), threads, change_column); });
}

namespace {

Spread spread_of_sparse(const SparseColumn& column, Index rows) {
    if (column.filled() == rows) return spread_of(column.stored().matrix());
    return {rows, 0, std::accumulate(column.values->begin(), column.values->end(), 0.0),
            column.stored().square().sum()};
}

std::vector<Spread> spreads_of(const Columns& values, const Context& context) {
    const Matrix found = per_column(values, 4, context, [&](Range piece, MatrixRef out) {
        const auto put = [&](Index i, const Spread& spread) {
            out.col(i) << static_cast<double>(spread.observed), spread.origin, spread.sum, spread.sum_of_squares;
        };
        if (!values.is_sparse())
            return values.for_each(indices_in(piece), [&](Index i, const auto& cells) { put(i, spread_of(cells)); });
        for (Index i = 0; const SparseColumn& column : values.gather_sparse(indices_in(piece)))
            put(i++, spread_of_sparse(column, values.rows()));
    });
    std::vector<Spread> spreads;
    for (const auto sums : found.colwise()) spreads.push_back({static_cast<Index>(sums[0]), sums[1], sums[2], sums[3]});
    return spreads;
}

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

std::vector<Index> samples_with_values(const Columns& values, const Context& context) {
    const auto bound = static_cast<double>(values.cols() + 1);
    const Matrix counts = sum_over_pieces(values, values.rows(), 1, bound, context, [&](Range piece, Matrix& sum) {
        sum = values.gather(indices_in(piece)).array().isFinite().rowwise().count().cast<double>();
    });
    std::vector<Index> samples = indices(values.rows());
    std::erase_if(samples, [&](Index row) { return counts(row) == 0; });
    return samples;
}

/// The rows and columns of the raw data that are left, with the spreads of the columns.
class SharePreparation {
public:
    SharePreparation(RawColumns raw, Variables& variables, Description& description, const Context& context)
        : raw_(std::move(raw)),
          variables_(variables),
          description_(description),
          context_(context),
          rows_(indices(raw_.all().rows())),
          columns_(variables.release()) {}

    [[nodiscard]] Columns values() const { return raw_.all().with_columns(columns_).with_rows(rows_); }
    [[nodiscard]] Index samples() const { return std::ssize(rows_); }

    /// `change` takes a row of the raw data, a column among those that are left, and the cell.
    template <class Change>
    void change_cells(const Change& change) {
        std::vector<bool> marked(raw_.all().cols());
        std::vector<Index> places(marked.size());
        for (Index place = 0; const Index column : columns_) {
            marked[column] = true;
            places[column] = place++;
        }
        raw_.change_cells(marked, context_.threads,
                          [&](Index row, Index column, double cell) { return change(row, places[column], cell); });
    }

    void keep_rows(const std::vector<Index>& kept) {
        if (kept.empty() || kept.size() == rows_.size()) return;
        keep_samples(kept, description_);
        keep_entries(kept, rows_);
    }

    /// Lets go of the variables that were set aside.
    void release() { keep_entries(variables_.release(), columns_); }

private:
    static void keep_entries(const std::vector<Index>& kept, std::vector<Index>& list) {
        for (std::size_t i = 0; i < kept.size(); ++i) list[i] = list[kept[i]];
        list.resize(kept.size());
    }

    RawColumns raw_;
    Variables& variables_;
    Description& description_;
    const Context& context_;
    std::vector<Index> rows_;
    std::vector<Index> columns_;
};

Columns standardised(SharePreparation& data, Record& fitted, const Context& context) {
    const std::vector<Spread> spreads = spreads_of(data.values(), context);
    record_moments(spreads, fitted);
    const Vector means = fitted.get_vector("means");
    const Vector deviations = fitted.get_vector("deviations");
    if (data.values().is_sparse()) return data.values().shifted({}, means, deviations.cwiseInverse());
    data.change_cells([&](Index, Index column, double cell) { return (cell - means[column]) / deviations[column]; });
    return data.values();
}

}  // namespace

bool can_prepare_in_shares(const PreparationOptions& options) {
    return !options.needs_whole_rows() && options.regress_out.empty() && !options.replay &&
           options.missing.value_or(MissingPolicy::mean) == MissingPolicy::mean;
}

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
    top.read(std::vector(chosen.begin(), chosen.end()), part.values.leftCols(count));
    part.values.col(count) = group_sums(top, std::vector<WeightedGroup>{{std::move(others), {}}}, context);
    for (const Index column : chosen) part.variables.names.push_back(variables.name_of(column));
    part.variables.names.emplace_back("the other variables together");
    return part;
}

PreparedShares prepare_shares(RawColumns raw, Variables& variables, Description& description,
                              const PreparationOptions& options, const std::optional<Depths>& depths, Record& fitted,
                              const Context& context) {
    SharePreparation data(std::move(raw), variables, description, context);
    if (depths) {
        data.change_cells(
            [&](Index row, Index, double cell) { return normalised_count(cell, depths->of_sample[row]); });
        warn_of_samples_without_counts(*depths, context);
        data.keep_rows(samples_with_counts(*depths));
    }
    if (options.log1p)
        data.change_cells([&](Index, Index, double cell) { return checked_log1p(cell, description.name); });
    std::vector<Spread> spreads = spreads_of(data.values(), context);
    MissingReport missing;
    if (missing_among_used(spreads, variables, data.samples()) > 0) {
        const Index before = data.samples();
        data.keep_rows(samples_with_values(data.values(), context));
        missing.dropped_samples = before - data.samples();
        warn_of_empty_samples(missing.dropped_samples, context);
        variables.set_aside_sparse(spreads, data.samples(), options.max_missing);
        missing.cells = missing_among_used(spreads, variables, data.samples());
        data.release();
        spreads = spreads_of(data.values(), context);
    }
    variables.set_aside_constant(variances_of(spreads));
    variables.keep_most_variable(variances_of(spreads), options.most_variable);
    data.release();
    if (missing.cells > 0) {
        spreads = spreads_of(data.values(), context);
        data.change_cells(
            [&](Index, Index column, double cell) { return std::isnan(cell) ? spreads[column].mean() : cell; });
        report_filled_cells(missing_among_used(spreads, variables, data.samples()),
                            static_cast<double>(data.samples() * std::ssize(spreads)), options, context);
    }
    return {options.standardise ? standardised(data, fitted, context) : data.values(), missing};
}

}  // namespace covey
