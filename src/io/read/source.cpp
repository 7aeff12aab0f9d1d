#include "io/read/source.hpp"

#include "core/cells.hpp"
#include "core/text.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace covey {

std::vector<double> numeric_missing_codes(const ReadOptions& options) {
    std::vector<double> numbers;
    for (const std::string& code : options.missing_codes) {
        const Cell cell = read_cell(code, {});
        if (std::isnan(cell.value)) continue;
        numbers.push_back(cell.value);
        // Nobody writes -999.9000244140625 for a value, but 1e9 is one even if 999999999 is a code.
        const auto single = static_cast<float>(cell.value);
        const bool telling = single != std::floor(single) || std::abs(single) > 0x1p63F;
        if (telling && std::isnormal(single) && single != cell.value) numbers.push_back(single);
    }
    return numbers;
}

bool matches_in_single_precision(double value, const std::vector<double>& codes) {
    return std::ranges::any_of(codes, [&](double code) {
        const auto single = static_cast<float>(code);
        return value == code || (std::isnormal(single) && static_cast<float>(value) == single);
    });
}

void refuse_unused_options(const std::string& name, const ReadOptions& options,
                           std::initializer_list<std::string_view> usable) {
    const auto check = [&](std::string_view option, const std::string& value, std::string_view formats) {
        if (value.empty() || std::ranges::count(usable, option) > 0) return;
        throw InputError(fmt::format("{}: --{} applies to {} files, and this is read as another format; leave it out",
                                     name, option, formats));
    };
    check("layer", options.layer, "AnnData and loom");
    check("dataset", options.dataset, "HDF5 and MATLAB");
    check("names", options.names, "HDF5, MATLAB and Cell Ranger");
    check("sheet", options.sheet, "Excel");
    check("feature-type", options.feature_type, "Cell Ranger");
    check("mask", options.mask, "NIfTI");
    check("atlas", options.atlas, "NIfTI");
}

void refuse_without_library(const std::string& name, std::string_view format, std::string_view package) {
    throw InputError(
        fmt::format("{}: this is {}, which this build of covey cannot read; build it again with {} "
                    "installed, or save the data as CSV or HDF5",
                    name, format, package));
}

ArraySource::ArraySource(std::string name, const ReadOptions& options)
    : missing_numbers_(numeric_missing_codes(options)) {
    description.name = std::move(name);
}

void ArraySource::set_dimensions(const std::vector<Index>& stored, bool column_major, bool variables_in_rows) {
    if (stored.size() < 2 || stored.size() > 4) {
        throw InputError(
            fmt::format("{}: the array is {}-dimensional; covey reads samples x variables, samples x P x Q "
                        "and samples x P x Q x R",
                        description.name, stored.size()));
    }
    double cells = 1;
    for (const Index extent : stored) cells *= static_cast<double>(extent);
    if (cells == 0) throw InputError(fmt::format("{}: the array is empty", description.name));
    column_major_ = column_major;
    description.variables_in_rows = variables_in_rows;
    stores_samples_in_rows = variables_in_rows == column_major;
    const Index samples = stores_samples_in_rows ? stored.front() : stored.back();
    const double variables = cells / static_cast<double>(samples);
    if (std::ranges::min(stored) < 0 || cells > most_cells || variables > most_variables) {
        throw InputError(
            fmt::format("{}: declares {} samples of {:.0f} variables, beyond the limits of {} variables and "
                        "2^48 cells; check the file and --variables-in",
                        description.name, samples, variables, most_variables));
    }
    rows = stores_samples_in_rows ? samples : static_cast<Index>(variables);
    columns = static_cast<Index>(cells) / rows;
    row_step = rows / stored.front();
    if (stored.size() > 2) {
        const int first_mode = stores_samples_in_rows ? 1 : 0;
        description.shape.assign(stored.begin() + first_mode, stored.end() - 1 + first_mode);
        if (column_major) std::ranges::reverse(description.shape);
    }
}

void ArraySource::match_codes_in_precision(Index float_bytes) {
    matches_in_single_precision_ = float_bytes <= Index{sizeof(float)};
    if (float_bytes != sizeof(Eigen::half)) return;
    for (double& code : missing_numbers_) {
        const auto half = static_cast<double>(Eigen::half(code));
        if (std::isnormal(half)) code = half;
    }
}

Index ArraySource::variable_at(Index position) const {
    if (has_variables_in_order()) return position;
    Index variable = 0;
    for (const Index extent : description.shape) {
        variable = variable * extent + position % extent;
        position /= extent;
    }
    return variable;
}

Index ArraySource::slab_rows(int readers) const {
    // A slab should stay in cache while it is transposed, fill whole cache lines of the result, and decompress no
    // chunk twice; but it must stay a small part of the data.
    constexpr Index cached_cells = Index{1} << 18;
    constexpr Index largest_cells = Index{1} << 25;
    const Index ceiling = std::max(cached_cells / columns, std::min(rows / 10, largest_cells / columns));
    const Index height = std::min(
        ceil_div(std::max<Index>(ceil_div(32, readers), cached_cells / columns), chunk_rows) * chunk_rows, ceiling);
    return std::max<Index>(1, height / row_step) * row_step;
}

std::vector<Range> ArraySource::slabs(int readers) const { return blocks_of(rows, slab_rows(readers)); }

bool ArraySource::next_slab(Matrix& slab) {
    if (next_row_ == rows) return false;
    const Range next{next_row_, std::min(rows, next_row_ + slab_rows(1))};
    slab.resize(columns, next.size());
    read(next, slab);
    next_row_ = next.end;
    return true;
}

bool ArraySource::read(Range stored_rows, MatrixRef slab) {
    read_rows(stored_rows, slab.data());
    Eigen::Map<Eigen::ArrayXd> cells(slab.data(), slab.size());
    if (matches_in_single_precision_ && !missing_numbers_.empty()) {
        for (double& cell : cells) cell = matches_in_single_precision(cell, missing_numbers_) ? missing_value : cell;
    } else {
        for (const double code : missing_numbers_) cells = (cells == code).select(missing_value, cells);
    }
    if (std::isfinite(cells.sum())) return false;
    for (Index cell = 0; cell < cells.size(); ++cell) {
        if (std::isinf(cells[cell])) refuse_infinity(stored_rows.begin + cell / columns, cell % columns);
    }
    return cells.hasNaN();
}

void ArraySource::refuse_infinity(Index row, Index column) const {
    const Index sample = stores_samples_in_rows ? row : column;
    const Index variable = variable_at(stores_samples_in_rows ? column : row);
    const auto& names = description.variable_names;
    throw InputError(fmt::format(
        "{}: sample {}, variable {} is infinite; correct it, or give --na inf,-inf to count "
        "infinities as missing",
        description.name, sample + 1, names.empty() ? std::to_string(variable + 1) : excerpt(names[variable])));
}

}  // namespace covey
