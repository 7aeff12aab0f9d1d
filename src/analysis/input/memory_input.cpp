#include "analysis/input/memory_input.hpp"

#include "core/shape.hpp"
#include "io/read/source.hpp"
#include "parallel/resources.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

#include <limits>

namespace covey {
namespace {

void check_dataset(const Dataset& data) {
    const Matrix& values = data.values;
    const auto require_count = [](const auto& names, Index count, std::string_view what) {
        if (names.empty() || std::ssize(names) == count) return;
        throw InputError(fmt::format("the dataset has {} {}, but {} names for them; give one for each, or none", count,
                                     what, names.size()));
    };
    if (values.rows() == 0 || (values.cols() == 0 && !data.is_share))
        throw InputError("the dataset is empty; give samples in rows and variables in columns");
    require_count(data.variable_names, values.cols(), "variables");
    require_count(data.sample_names, values.rows(), "samples");
    require_count(data.level_names, std::ssize(data.shape), "modes");
    double cells = 1;
    for (std::size_t mode = 0; mode < data.shape.size(); ++mode) {
        cells *= static_cast<double>(std::max<Index>(0, data.shape[mode]));
        if (!data.level_names.empty()) require_count(data.level_names[mode], data.shape[mode], "levels in a mode");
    }
    if (!data.shape.empty() && (cells != static_cast<double>(values.cols()) || data.shape.size() < 2 ||
                                data.shape.size() > mode_names.size())) {
        throw InputError(fmt::format("the dataset's shape {} must have 2 or 3 modes whose product is its {} columns",
                                     format_shape(data.shape), values.cols()));
    }
    const auto* infinite =
        std::find_if(values.data(), values.data() + values.size(), [](double x) { return std::isinf(x); });
    if (const Index cell = infinite - values.data(); cell < values.size()) {
        throw InputError(fmt::format("the dataset is infinite at sample {} of variable {}; NaN marks a missing cell",
                                     cell % values.rows() + 1, cell / values.rows() + 1));
    }
}

/// Takes the values out of `data`, and gives it the names of all ranks' variables.
Share join_shares(Dataset& data, const Communicator& comm) {
    const Index samples = data.values.rows();
    const bool has_other_samples = comm.max(samples) != samples;
    if (comm.any(!data.is_share || !data.shape.empty() || has_other_samples)) {
        throw InputError("a share is some variables of plain samples; every rank must pass one, with the same samples");
    }
    const bool is_named = comm.any(!data.variable_names.empty());
    data.variable_names.resize(data.values.cols());
    const std::string own = Record().set("names", std::exchange(data.variable_names, {})).to_bytes();
    Share share{std::move(data.values), {}};
    for (const std::string& bytes : comm.all_gather(own)) {
        const auto names = Record::from_bytes(bytes).get<std::vector<std::string>>("names");
        share.runs.push_back({static_cast<int>(share.runs.size()), std::ssize(names)});
        if (is_named) data.variable_names.insert(data.variable_names.end(), names.begin(), names.end());
    }
    return share;
}

}  // namespace

Input prepare_caller_data(Dataset data, InputOptions options, const Context& context, bool keep_grid) {
    const bool is_share = context.comm.any(data.is_share);
    require_same_on_all_ranks(data.values.leftCols(is_share ? 0 : data.values.cols()), context);
    if (options.reading.variables_in == VariablesIn::rows) {
        data.values.transposeInPlace();
        std::swap(data.variable_names, data.sample_names);
    }
    context.comm.agree([&] { check_dataset(data); });
    warn_of_options_idle_on_arrays(options.reading, true, context);
    for (const double code : numeric_missing_codes(options.reading)) {
        std::replace(data.values.data(), data.values.data() + data.values.size(), code,
                     std::numeric_limits<double>::quiet_NaN());
    }
    options.data = "the dataset";
    if (is_share) {
        Share share = join_shares(data, context.comm);
        return prepare_share(std::move(data), std::move(share), options, context, keep_grid);
    }
    return prepare_input(std::move(data), "in memory", options, context, keep_grid);
}

}  // namespace covey
