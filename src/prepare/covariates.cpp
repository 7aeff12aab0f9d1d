#include "prepare/covariates.hpp"

#include "core/text.hpp"
#include "prepare/coding.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

namespace covey {
namespace {

Matrix encode_covariate(const std::string& name, const std::vector<std::string>& texts, Index samples, Record& fitted) {
    const std::vector<std::string> levels = levels_of(texts);
    Matrix columns = encode_levels(texts, levels, samples);
    if (columns.array().isNaN().all() || 2 * std::ssize(levels) > samples) {
        throw InputError(
            fmt::format("--regress-out: {} is text with {} among {}; it needs numbers, or groups of samples",
                        excerpt(name), counted(std::ssize(levels), "level"), counted(samples, "sample")));
    }
    if (!levels.empty()) fitted.set("levels/" + name, levels);
    return columns;
}

[[noreturn]] void refuse_unknown_covariate(std::string_view option, const std::string& name,
                                           const Description& description, const Variables& variables) {
    std::vector<std::string> known = variables.names;
    known.insert(known.end(), description.left_out.begin(), description.left_out.end());
    throw InputError(
        fmt::format("--{}: {} is no variable, sample annotation or column of --covariates; the "
                    "nearest column is {}",
                    option, excerpt(name), excerpt(nearest_word(name, known))));
}

}  // namespace

Matrix covariate_design(const PreparationOptions& options, const Description& description, const Variables& variables,
                        const Columns& values, Record& fitted, const Context& context) {
    using Texts = std::vector<std::string>;
    const Index samples = values.rows();
    Matrix design(samples, 0);
    if (options.replay) return design;
    for (const std::string& name : options.regress_out) {
        const Texts* texts = description.annotations.find<Texts>(name);
        const auto held =
            std::ranges::find(variables.held, name, [&](Index variable) { return variables.names[variable]; });
        if (texts == nullptr && held == variables.held.end())
            refuse_unknown_covariate("regress-out", name, description, variables);
        const Matrix columns = texts != nullptr ? encode_covariate(name, *texts, samples, fitted)
                                                : values.gather_on_all({held - variables.held.begin()});
        design.conservativeResize(Eigen::NoChange, design.cols() + columns.cols());
        design.rightCols(columns.cols()) = columns;
        context.note(columns.cols() == 1
                         ? fmt::format("Regressing out {}, as one slope.", excerpt(name))
                         : fmt::format("Regressing out {}, as {} groups.", excerpt(name), columns.cols() + 1));
    }
    return design;
}

void annotate_with_covariates(const PreparationOptions& options, const Variables& variables, const Columns& values,
                              Description& description) {
    for (const std::string& name : options.side_columns()) {
        if (description.annotations.contains(name) || (name != options.unit && !options.replay)) continue;
        const auto held =
            std::ranges::find(variables.held, name, [&](Index variable) { return variables.names[variable]; });
        if (held == variables.held.end())
            refuse_unknown_covariate(name == options.unit ? "unit" : "regress-out", name, description, variables);
        description.annotations.set(name,
                                    texts_of_numbers(values.gather_on_all({held - variables.held.begin()}).col(0)));
    }
}

}  // namespace covey
