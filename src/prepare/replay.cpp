#include "prepare/replay.hpp"

#include "core/cells.hpp"
#include "core/text.hpp"
#include "prepare/coding.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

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

Record fit_to_store(const Record& fitted, const std::vector<std::string>& covariates,
                    const std::vector<Index>& chosen) {
    Record stored;
    if (const auto* parts = fitted.find<std::vector<Index>>("parts")) stored.set("parts", *parts);
    if (fitted.contains("deviations")) {
        Matrix moments(2, std::ssize(chosen));
        moments << fitted.get_vector("means")(chosen).transpose(), fitted.get_vector("deviations")(chosen).transpose();
        stored.set_matrix("moments", std::move(moments));
    }
    for (const std::string_view name : {"coefficients", "rates"}) {
        if (const auto* all = fitted.find<Matrix>(name)) stored.set_matrix(name, (*all)(Eigen::indexing::all, chosen));
    }
    if (const auto* batches = fitted.find<std::vector<std::string>>("batches")) stored.set("batches", *batches);
    if (!stored.contains("coefficients") || covariates.empty()) return stored;
    stored.set("covariates", covariates);
    for (std::size_t place = 0; place < covariates.size(); ++place) {
        if (const auto* levels = fitted.find<std::vector<std::string>>("levels/" + covariates[place]))
            stored.set(fmt::format("levels_{}", place + 1), *levels);
    }
    return stored;
}

Matrix stored_covariates(const Record& stored, const Record& annotations, Index samples) {
    using Texts = std::vector<std::string>;
    Matrix design(samples, 0);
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

std::optional<Sequencing> stored_sequencing(const Record& stored, const Record& annotations, Vector depths) {
    using Texts = std::vector<std::string>;
    const auto* batches = stored.find<Texts>("batches");
    if (batches == nullptr) return std::nullopt;
    if (depths.size() == 0)
        throw InputError(
            "the clusters were found in counts, and the new data are prepared otherwise; give `by_itself`");
    Texts groupings;
    const auto* covariates = stored.find<Texts>("covariates");
    for (std::size_t place = 0; covariates != nullptr && place < covariates->size(); ++place) {
        if (stored.contains(fmt::format("levels_{}", place + 1))) groupings.push_back((*covariates)[place]);
    }
    return sequencing_of(std::move(depths), annotations, groupings, *batches);
}

Matrix stored_terms(const Confounders& confounders) {
    const Index rows = confounders.covariates.rows();
    const Matrix of_depth = confounders.sequencing ? Matrix(depth_terms(*confounders.sequencing)) : Matrix(rows, 0);
    Matrix terms = Matrix::Ones(rows, 1 + confounders.covariates.cols() + of_depth.cols());
    terms.middleCols(1, confounders.covariates.cols()) = confounders.covariates;
    terms.rightCols(of_depth.cols()) = of_depth;
    return terms;
}

Columns replayed(const Record& stored, const Confounders& confounders, std::vector<Index> positions,
                 std::vector<Index> as_observed, const Columns& values) {
    const auto* coefficients = stored.find<Matrix>("coefficients");
    const auto* moments = stored.find<Matrix>("moments");
    const auto* rates = stored.find<Matrix>("rates");
    const std::optional<Sequencing>& sequencing = confounders.sequencing;
    const SparseRows terms = stored_terms(confounders).sparseView();
    if ((coefficients != nullptr && coefficients->rows() != terms.cols()) ||
        (sequencing && (rates == nullptr || rates->rows() != std::ssize(sequencing->batch_names))))
        throw InputError(
            "the entries under model/preparation in result.h5 do not fit each other; make the result again, or give "
            "`by_itself`");
    return values.changed([=, positions = std::move(positions), as_observed = std::move(as_observed)](
                              Index column, Eigen::Ref<Vector> cells) {
        const Index old = positions[column];
        for (Index row = 0; sequencing && row < cells.size(); ++row)
            cells[row] = weighed_count(cells[row], sequencing->depths[row], (*rates)(sequencing->batches[row], old));
        if (coefficients != nullptr) {
            // Row by row, so that equal samples stay exactly tied.
            const Vector predicted = terms * coefficients->col(old);
            if (as_observed.empty() || as_observed[old] == 0) {
                cells -= predicted;
            } else {
                cells = cells.array().isNaN().select(predicted, cells);
            }
        }
        if (moments != nullptr) cells = (cells.array() - (*moments)(0, old)) / (*moments)(1, old);
    });
}

}  // namespace covey
