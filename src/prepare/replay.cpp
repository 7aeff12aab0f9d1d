#include "prepare/replay.hpp"

#include "core/cells.hpp"
#include "core/text.hpp"
#include "prepare/coding.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace covey {

void keep_earlier_parts(const Replay& replay, Variables& variables, const Context& context) {
    std::set<std::string> absent(replay.parts.begin(), replay.parts.end());
    std::vector<Index> strangers;
    for (Index column = 0; column < std::ssize(variables.held); ++column) {
        if (absent.erase(variables.names[variables.held[column]]) == 0) strangers.push_back(column);
    }
    // Names of another kind are matched later, or refused.
    if (absent.size() == replay.parts.size()) return;
    for (const Index column : strangers) variables.set_aside(column, "no part of the clustered samples' totals");
    if (absent.empty()) return;
    context.warn(fmt::format(
        "The new data lack {} of the {} that each sample is normalised by, which may shift all scores: {}.",
        absent.size(), counted(std::ssize(replay.parts), "variable"), first_few({absent.begin(), absent.end()})));
}

Record fit_to_store(const Record& fitted, const std::vector<std::string>& covariates, const std::vector<Index>& kept,
                    const std::vector<Index>& chosen) {
    Record stored;
    if (const auto* parts = fitted.find<std::vector<Index>>("parts")) stored.set("parts", *parts);
    if (fitted.contains("deviations")) {
        Matrix moments(2, std::ssize(chosen));
        moments << fitted.get_vector("means")(chosen).transpose(), fitted.get_vector("deviations")(chosen).transpose();
        stored.set_matrix("moments", std::move(moments));
    }
    const auto* regressed = fitted.find<std::vector<Index>>("regressed");
    if (regressed == nullptr) return stored;
    std::vector<Index> columns;
    for (const Index variable : chosen)
        columns.push_back(std::ranges::lower_bound(*regressed, kept[variable]) - regressed->begin());
    stored.set("covariates", covariates)
        .set_matrix("coefficients", fitted.get<Matrix>("coefficients")(Eigen::all, columns));
    for (std::size_t place = 0; place < covariates.size(); ++place) {
        if (const auto* levels = fitted.find<std::vector<std::string>>("levels/" + covariates[place]))
            stored.set(fmt::format("levels_{}", place + 1), *levels);
    }
    return stored;
}

Matrix stored_design(const Record& stored, const Record& annotations, Index samples) {
    using Texts = std::vector<std::string>;
    Matrix design = Matrix::Ones(samples, 1);
    const auto* covariates = stored.find<Texts>("covariates");
    for (std::size_t place = 0; covariates != nullptr && place < covariates->size(); ++place) {
        const std::string& name = (*covariates)[place];
        const auto* texts = annotations.find<Texts>(name);
        if (texts == nullptr) {
            throw InputError(fmt::format(
                "the clusters were found after regressing out {}; keep it in `regress_out`, or give `by_itself`",
                excerpt(name)));
        }
        const auto* levels = stored.find<Texts>(fmt::format("levels_{}", place + 1));
        const Matrix columns = encode_levels(*texts, levels != nullptr ? *levels : Texts(), samples);
        for (Index sample = 0; sample < std::min(samples, std::ssize(*texts)); ++sample) {
            if (!columns.row(sample).hasNaN() || read_cell((*texts)[sample], {}).kind == CellKind::missing) continue;
            throw InputError(
                fmt::format("the covariate {} is {} in a new sample, and the clustered samples do not tell the effect "
                            "of that; `by_itself` estimates it from the new ones",
                            excerpt(name), excerpt((*texts)[sample])));
        }
        design.conservativeResize(Eigen::NoChange, design.cols() + columns.cols());
        design.rightCols(columns.cols()) = columns;
    }
    return design;
}

void replay_fit(const Record& stored, const Matrix& design, const std::vector<Index>& positions, Matrix& values) {
    const auto* coefficients = stored.find<Matrix>("coefficients");
    const auto* moments = stored.find<Matrix>("moments");
    for (Index column = 0; column < values.cols(); ++column) {
        const Index old = positions[column];
        // Term by term, so that equal samples stay exactly tied.
        for (Index term = 0; coefficients != nullptr && term < design.cols(); ++term)
            values.col(column) -= (*coefficients)(term, old) * design.col(term);
        if (moments != nullptr)
            values.col(column) = (values.col(column).array() - (*moments)(0, old)) / (*moments)(1, old);
    }
}

}  // namespace covey
