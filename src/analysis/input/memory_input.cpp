#include "analysis/input/memory_input.hpp"

#include "analysis/input/holding.hpp"
#include "core/shape.hpp"
#include "core/text.hpp"
#include "io/read/sparse_values.hpp"
#include "parallel/resources.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <limits>

namespace covey {
namespace {

Index row_count(const Dataset& data) { return data.sparse ? data.sparse->samples : data.values.rows(); }
Index column_count(const Dataset& data) {
    return data.sparse ? std::ssize(data.sparse->starts) - 1 : data.values.cols();
}

void make_dense(Dataset& data, const Context& context) {
    if (!data.sparse) return;
    require_memory_for(static_cast<double>(row_count(data)) * static_cast<double>(column_count(data)),
                       fmt::format("the dataset: {} x {} numbers", row_count(data), column_count(data)),
                       "these settings need them dense, so raise `memory_bytes`", context);
    data.values = dense_values(*data.sparse);
    data.sparse.reset();
}

void transpose(Dataset& data) {
    data.values.transposeInPlace();
    if (data.sparse) data.sparse = transposed(*data.sparse);
    std::swap(data.variable_names, data.sample_names);
}

/// Its row and column.
std::optional<std::pair<Index, Index>> first_infinite_cell(const Dataset& data) {
    const std::span<const double> cells =
        data.sparse ? std::span(data.sparse->values) : std::span(data.values.data(), data.values.size());
    const Index cell = std::ranges::find_if(cells, [](double x) { return std::isinf(x); }) - cells.begin();
    if (cell == std::ssize(cells)) return std::nullopt;
    if (!data.sparse) return std::pair(cell % data.values.rows(), cell / data.values.rows());
    const std::vector<Index>& starts = data.sparse->starts;
    return std::pair<Index, Index>(data.sparse->rows[cell],
                                   std::ranges::upper_bound(starts, cell) - starts.begin() - 1);
}

void check_dataset(const Dataset& data) {
    const auto require_count = [](const auto& names, Index count, std::string_view what) {
        if (names.empty() || std::ssize(names) == count) return;
        throw InputError(fmt::format("the dataset has {} {}, but {} names for them; give one for each, or none", count,
                                     what, names.size()));
    };
    if (row_count(data) == 0 || (column_count(data) == 0 && !data.is_share))
        throw InputError("the dataset is empty; give samples in rows and variables in columns");
    require_count(data.variable_names, column_count(data), "variables");
    require_count(data.sample_names, row_count(data), "samples");
    require_count(data.level_names, std::ssize(data.shape), "modes");
    for (const Record::Entry& annotation : data.annotations.entries()) {
        const auto* texts = std::get_if<std::vector<std::string>>(&annotation.value);
        if (texts != nullptr && std::ssize(*texts) == row_count(data)) continue;
        throw InputError(fmt::format("the annotation {} must have a text for each of the {}", excerpt(annotation.name),
                                     counted(row_count(data), "sample")));
    }
    double cells = 1;
    for (std::size_t mode = 0; mode < data.shape.size(); ++mode) {
        cells *= static_cast<double>(std::max<Index>(0, data.shape[mode]));
        if (!data.level_names.empty()) require_count(data.level_names[mode], data.shape[mode], "levels in a mode");
    }
    if (!data.shape.empty() && (cells != static_cast<double>(column_count(data)) || data.shape.size() < 2 ||
                                data.shape.size() > mode_names.size())) {
        throw InputError(fmt::format("the dataset's shape {} must have 2 or 3 modes whose product is its {} columns",
                                     format_shape(data.shape), column_count(data)));
    }
    if (const auto cell = first_infinite_cell(data)) {
        throw InputError(fmt::format("the dataset is infinite at sample {} of variable {}; NaN marks a missing cell",
                                     cell->first + 1, cell->second + 1));
    }
}

/// Gives `data` the names of all ranks' variables, and says where those are.
std::vector<Share::Run> join_shares(Dataset& data, const Communicator& comm) {
    const bool has_other_samples = comm.max(row_count(data)) != row_count(data);
    if (comm.any(!data.is_share || !data.shape.empty() || has_other_samples)) {
        throw InputError("a share is some variables of plain samples; every rank must pass one, with the same samples");
    }
    const bool is_named = comm.any(!data.variable_names.empty());
    data.variable_names.resize(column_count(data));
    const std::string own = Record().set("names", std::exchange(data.variable_names, {})).to_bytes();
    std::vector<Share::Run> runs;
    for (const std::string& bytes : comm.all_gather(own)) {
        const auto names = Record::from_bytes(bytes).get<std::vector<std::string>>("names");
        runs.push_back({static_cast<int>(runs.size()), std::ssize(names)});
        if (is_named) data.variable_names.insert(data.variable_names.end(), names.begin(), names.end());
    }
    return runs;
}

bool shares_stay_sparse(const Dataset& data, const InputOptions& options, const Context& context) {
    const Communicator& comm = context.comm;
    const auto is_finite = [](double value) { return std::isfinite(value); };
    if (comm.any(!data.sparse || !std::ranges::all_of(data.sparse->values, is_finite))) return false;
    std::array totals{static_cast<double>(column_count(data)),
                      data.sparse ? static_cast<double>(data.sparse->values.size()) : 0};
    comm.sum_in_place(std::span<double>(totals));
    const auto [columns, entries] = totals;
    const double density = entries / (columns * static_cast<double>(row_count(data)));
    return may_keep_sparse(row_count(data), static_cast<Index>(columns), density, options);
}

void require_same_sparse_values(const Dataset& data, const Context& context) {
    const auto as_column = [](const std::vector<double>& values) {
        return Eigen::Map<const Matrix>(values.data(), std::ssize(values), 1);
    };
    const std::vector<double> none;
    require_same_on_all_ranks(as_column(data.sparse ? data.sparse->values : none), context);
}

}  // namespace

Input prepare_caller_data(Dataset data, InputOptions options, const Context& context, bool keep_grid) {
    const Communicator& comm = context.comm;
    const bool is_share = comm.any(data.is_share);
    const bool in_rows = options.reading.variables_in == VariablesIn::rows;
    options.data = "the dataset";
    require_same_on_all_ranks(data.values.leftCols(is_share ? 0 : data.values.cols()), context);
    if (!is_share) require_same_sparse_values(data, context);
    comm.agree([&] {
        if (data.sparse && data.values.size() > 0)
            throw InputError("the dataset has both dense and sparse values; give one of them");
        if (data.sparse) check_sparse_values(*data.sparse);
        if (!data.shape.empty()) make_dense(data, context);
        if (in_rows) transpose(data);
        check_dataset(data);
    });
    warn_of_options_idle_on_arrays(options.reading, true, context);
    if (data.sparse && !is_share) {
        const auto source = open_sparse_values(std::move(data), options.data, options.reading);
        return prepare_source(*source, options, context, keep_grid);
    }
    const std::vector<Share::Run> runs = is_share ? join_shares(data, comm) : std::vector<Share::Run>();
    if (is_share && shares_stay_sparse(data, options, context)) {
        const Index samples = row_count(data);
        RawColumns raw(samples, sparse_columns_of(std::exchange(data.sparse, {}).value_or(SparseValues())), runs, comm);
        return prepare_input(std::move(raw), std::move(data), "in memory", options, context, keep_grid);
    }
    comm.agree([&] { make_dense(data, context); });
    for (const double code : numeric_missing_codes(options.reading)) {
        std::replace(data.values.data(), data.values.data() + data.values.size(), code,
                     std::numeric_limits<double>::quiet_NaN());
    }
    RawColumns raw = is_share ? RawColumns({std::move(data.values), runs}, comm) : RawColumns(std::move(data.values));
    return prepare_input(std::move(raw), std::move(data), "in memory", options, context, keep_grid);
}

}  // namespace covey
