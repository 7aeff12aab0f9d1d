#include "prepare/observations.hpp"

#include "core/text.hpp"
#include "prepare/covariates.hpp"
#include "prepare/samples.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

namespace covey {
namespace {

Index count_missing(const MatrixView& cells) { return std::isnan(cells.sum()) ? cells.array().isNaN().count() : 0; }

std::vector<Index> missing_in_each_row(const Matrix& values) {
    std::vector<Index> counts(values.rows());
    for (Index column = 0; column < values.cols(); ++column) {
        for (Index row = 0; row < values.rows(); ++row) counts[row] += std::isnan(values(row, column)) ? 1 : 0;
    }
    return counts;
}

/// The data, with all that has one entry for each sample.
struct SampleRows {
    Matrix& values;
    Description& description;
    Matrix design;
    Index dropped = 0;

    /// Drops the samples in which `cells` miss at least `fewest` entries, and returns their number.
    Index drop_missing(const Matrix& cells, Index fewest) {
        const std::vector<Index> missing = missing_in_each_row(cells);
        std::vector<Index> kept = indices(values.rows());
        std::erase_if(kept, [&](Index row) { return missing[row] >= std::max<Index>(1, fewest); });
        const Index count = values.rows() - std::ssize(kept);
        if (kept.empty()) {
            throw InputError(
                fmt::format("{}: every sample has a missing cell; choose --missing mean or pairwise, or "
                            "lower --max-missing to set sparse variables aside first",
                            description.name));
        }
        if (count > 0) keep(kept);
        dropped += count;
        return count;
    }

    void keep(const std::vector<Index>& kept) {
        keep_samples(kept, values, description);
        if (design.size() > 0) design = Matrix(design(kept, Eigen::all));
    }

    void drop_empty(const Context& context) { warn_of_empty_samples(drop_missing(values, values.cols()), context); }

    void drop_incomplete(Index cells, const Context& context) {
        const Index before = values.rows();
        const Index count = drop_missing(values, 1);
        const std::string message = fmt::format("Dropped {} of {}, which had {}.", count, counted(before, "sample"),
                                                counted(cells, "missing cell"));
        2 * count > before ? context.warn(message + " --missing mean or pairwise would keep them.")
                           : context.note(message);
    }
};

void refuse_first_missing(const Matrix& values, const Description& description,
                          const std::function<std::string(Index)>& name_of_column) {
    const std::vector<Index> missing = missing_in_each_row(values);
    const Index row = std::ranges::find_if(missing, [](Index count) { return count > 0; }) - missing.begin();
    for (Index column = 0; row < values.rows() && column < values.cols(); ++column) {
        if (std::isnan(values(row, column))) refuse_missing_cell(description, row, name_of_column(column));
    }
}

void fill_with_means(Matrix& values, const PreparationOptions& options, const Context& context) {
    Index filled = 0;
    for (auto cells : values.colwise()) {
        const Spread spread = spread_of(cells);
        filled += cells.size() - spread.observed;
        if (spread.observed < cells.size()) cells = cells.array().isNaN().select(spread.mean(), cells);
    }
    report_filled_cells(filled, static_cast<double>(values.size()), options, context);
}

void standardise_columns(Matrix& values) {
    for (auto cells : values.colwise()) {
        const Spread spread = spread_of(cells);
        cells.array() -= spread.mean();
        if (spread.variance() > 0) cells /= std::sqrt(spread.variance());
    }
}

}  // namespace

void record_moments(const std::vector<Spread>& spreads, Record& fitted) {
    std::vector<double> means;
    std::vector<double> deviations;
    for (const Spread& spread : spreads) {
        means.push_back(spread.mean());
        deviations.push_back(std::sqrt(spread.variance()));
    }
    fitted.set("means", std::move(means));
    fitted.set("deviations", std::move(deviations));
}

Index missing_among_used(const std::vector<Spread>& spreads, const Variables& variables, Index samples) {
    Index cells = 0;
    for (std::size_t column = 0; column < spreads.size(); ++column) {
        if (variables.reasons[variables.held[column]].empty()) cells += samples - spreads[column].observed;
    }
    return cells;
}

void warn_of_empty_samples(Index count, const Context& context) {
    if (count > 0) context.warn(fmt::format("Dropped {} without any value.", counted(count, "sample")));
}

double checked_log1p(double cell, const std::string& file_name) {
    if (cell <= -1) {
        throw InputError(
            fmt::format("{}: --log1p needs values above -1, but there is {}; leave it out for "
                        "data that are already on a log scale",
                        file_name, cell));
    }
    return cell == 0 ? 0 : std::log1p(cell);
}

void take_log1p(MatrixRef cells, const std::string& file_name) {
    for (auto column : cells.colwise()) {
        for (double& cell : column) cell = checked_log1p(cell, file_name);
    }
}

void report_filled_cells(Index cells, double all_cells, const PreparationOptions& options, const Context& context) {
    if (cells == 0) return;
    const double percent = 100 * static_cast<double>(cells) / all_cells;
    const std::string message =
        fmt::format("Filled {} ({:.2g}%) with the variable's mean.", counted(cells, "missing cell"), percent);
    if (options.missing) return context.note(message);
    context.warn(message + (percent > 5 ? " So many weaken the correlations: compare with --missing pairwise."
                                        : " --missing chooses another way."));
}

void refuse_missing_cell(const Description& description, Index sample, const std::string& variable) {
    const auto& names = description.sample_names;
    throw InputError(
        fmt::format("{}: sample {}{} has a missing value for variable {}; fill it in, or choose --missing "
                    "mean, pairwise or drop-samples",
                    description.name, sample + 1, names.empty() ? "" : " (" + excerpt(names[sample]) + ")", variable));
}

MissingReport prepare_observations(Matrix& values, Variables& variables, Description& description,
                                   const PreparationOptions& options, Record& fitted, const Context& context) {
    if (options.replay) annotate_with_covariates(options, variables, values, description);
    SampleRows rows{values, description, covariate_design(options, description, variables, values, fitted, context)};
    variables.release_from(values);
    if (options.log1p) take_log1p(values, description.name);
    if (options.replay) return {};
    std::vector<Spread> spreads = column_spreads(values, context.threads);
    const auto refresh = [&] {
        variables.release_from(values);
        spreads = column_spreads(values, context.threads);
    };
    if (rows.design.hasNaN()) {
        const Matrix design = rows.design;
        if (options.missing == MissingPolicy::refuse)
            refuse_first_missing(design, description, [](Index) { return "of --regress-out"; });
        context.warn(
            fmt::format("Dropped {} with a missing covariate.", counted(rows.drop_missing(design, 1), "sample")));
        refresh();
    }
    MissingReport missing;
    if (missing_among_used(spreads, variables, values.rows()) > 0) {
        if (options.missing == MissingPolicy::refuse) {
            refuse_first_missing(values, description,
                                 [&](Index column) { return excerpt(variables.names[variables.held[column]]); });
        }
        if (std::ranges::any_of(spreads, &Spread::observed)) rows.drop_empty(context);
        variables.set_aside_sparse(spreads, values.rows(), options.max_missing);
        missing.cells = missing_among_used(spreads, variables, values.rows());
        refresh();
        if (options.missing == MissingPolicy::drop_samples && missing.cells > 0) {
            rows.drop_incomplete(missing.cells, context);
            refresh();
        }
    }
    const std::vector<double> variances = variances_of(spreads);
    variables.set_aside_constant(variances);
    variables.keep_most_variable(variances, options.most_variable);
    variables.release_from(values);
    if (rows.design.size() > 0) {
        fitted.set("regressed", variables.held);
        fitted.set_matrix("coefficients", regression_coefficients(rows.design, values, context.threads));
        regress_out(rows.design, values, context.threads);
        variables.set_aside_constant(variances_of(column_spreads(values, context.threads)),
                                     "explained by the covariates");
        variables.release_from(values);
    }
    if (missing.cells > 0 && options.missing != MissingPolicy::pairwise) fill_with_means(values, options, context);
    if (options.standardise) record_moments(column_spreads(values, context.threads), fitted);
    if (options.standardise) standardise_columns(values);
    missing.dropped_samples = rows.dropped;
    return missing;
}

MissingReport prepare_grid(Matrix& values, Description& description, const PreparationOptions& options,
                           const Context& context) {
    if (options.log1p) take_log1p(values, description.name);
    SampleRows rows{values, description, {}};
    const Index cells = count_missing(values);
    if (cells > 0) {
        if (options.missing == MissingPolicy::refuse) {
            refuse_first_missing(values, description, [](Index column) { return std::to_string(column + 1); });
        }
        options.missing == MissingPolicy::drop_samples ? rows.drop_incomplete(cells, context)
                                                       : rows.drop_empty(context);
        fill_with_means(values, options, context);
    }
    if (options.standardise) standardise_columns(values);
    return {cells, rows.dropped};
}

}  // namespace covey
