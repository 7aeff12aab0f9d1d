#include "prepare/transforms.hpp"

#include "core/range.hpp"
#include "core/text.hpp"
#include "parallel/tasks.hpp"
#include "prepare/samples.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

namespace covey {

void take_changes(Matrix& values, bool relative, const Variables& variables, Description& description,
                  const Context& context) {
    if (values.rows() < 3) {
        throw InputError(
            fmt::format("{}: changes need at least 3 samples; check the file and --variables-in", description.name));
    }
    if (const auto order = date_order(description.sample_names); order && !std::ranges::is_sorted(*order)) {
        keep_samples(*order, values, description);
        context.note("Put the samples in the order of their dates.");
    }
    for (Index column = 0; column < values.cols(); ++column) {
        auto cells = values.col(column);
        for (Index row = cells.size() - 1; row >= 0; --row) {
            if (relative && cells[row] <= 0) {
                throw InputError(
                    fmt::format("{}: --returns needs values above 0, but {} holds {}; give --differences instead, or "
                                "--na if that means \"missing\"",
                                description.name, excerpt(variables.name_of(column)), cells[row]));
            }
            if (row > 0) cells[row] = relative ? std::log(cells[row] / cells[row - 1]) : cells[row] - cells[row - 1];
        }
    }
    std::vector<Index> later = indices(values.rows());
    later.erase(later.begin());
    keep_samples(later, values, description);
    context.note(fmt::format("Took the {} from each sample to the next, which leaves {}.",
                             relative ? "log returns" : "differences", values.rows()));
}

std::vector<Index> take_log_ratios(Matrix& values, const Variables& variables, bool keeps_unseen,
                                   const std::string& file_name, const Context& context) {
    std::vector<Index> columns = variables.columns_in_use();
    // A part that never occurs would only mirror the others' mean.
    std::erase_if(columns,
                  [&](Index column) { return !keeps_unseen && !(values.col(column).array().abs() > 0).any(); });
    Vector smallest = Vector::Constant(values.rows(), HUGE_VAL);
    for (const Index column : columns) {
        for (Index row = 0; row < values.rows(); ++row) {
            const double cell = values(row, column);
            if (cell > 0) smallest[row] = std::min(smallest[row], cell);
            if (!(cell < 0)) continue;
            throw InputError(
                fmt::format("{}: --log-ratio needs values of 0 or more, but {} holds {}; leave it out for data that "
                            "are already on a log scale",
                            file_name, excerpt(variables.name_of(column)), cell));
        }
    }
    std::vector<Spread> logs(values.rows());
    Index zeros = 0;
    for (const Index column : columns) {
        for (Index row = 0; row < values.rows(); ++row) {
            double& cell = values(row, column);
            zeros += cell == 0 ? 1 : 0;
            cell = std::isinf(smallest[row]) ? std::nan("") : std::log(cell == 0 ? smallest[row] / 2 : cell);
            logs[row].add(cell);
        }
    }
    for (const Index column : columns) {
        for (Index row = 0; row < values.rows(); ++row) values(row, column) -= logs[row].mean();
    }
    context.note(
        fmt::format("Took centred log ratios{}.",
                    zeros == 0 ? "" : ", with half of the sample's smallest value for " + counted(zeros, "zero")));
    if (3 * zeros > values.rows() * std::ssize(columns)) {
        context.warn(
            "Over a third of the cells are 0, so rare variables may cluster by the samples' depth. If you have the "
            "counts, compare with --counts.");
    }
    for (Index& column : columns) column = variables.held[column];
    return columns;
}

void normalise_counts(Matrix& values, const Depths& depths, const Variables& variables, Description& description,
                      const Context& context) {
    const std::vector<Index> columns = variables.columns_in_use();
    const std::vector<Index> kept = samples_with_counts(depths);
    parallel_for(std::ssize(columns), context.threads, [&](Index place) {
        auto cells = values.col(columns[place]);
        for (const Index row : kept) cells[row] = normalised_count(cells[row], depths.of_sample[row]);
    });
    if (std::ssize(kept) == values.rows()) return;
    warn_of_samples_without_counts(depths, context);
    keep_samples(kept, values, description);
}

}  // namespace covey
