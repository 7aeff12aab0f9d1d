#include "prepare/covariates.hpp"

#include "core/cells.hpp"
#include "core/text.hpp"
#include "parallel/tasks.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

#include <map>

namespace covey {
namespace {

Matrix encode_covariate(const std::string& name, const std::vector<std::string>& texts, Index samples) {
    Vector numbers = Vector::Constant(samples, missing_value);
    std::map<std::string_view, Index> levels;
    std::vector<Index> present;
    for (Index sample = 0; sample < std::min(samples, std::ssize(texts)); ++sample) {
        const Cell cell = read_cell(texts[sample], {});
        // "None" and "-" are common levels of a treatment.
        if (cell.kind == CellKind::missing && lower_case(texts[sample]) != "none" && texts[sample] != "-") continue;
        if (cell.kind == CellKind::number) numbers[sample] = cell.value;
        levels.emplace(texts[sample], std::ssize(levels));
        present.push_back(sample);
    }
    const auto is_word = [](const auto& level) { return read_cell(level.first, {}).kind == CellKind::word; };
    if (!numbers.array().isNaN().all() && std::ranges::none_of(levels, is_word)) return numbers;
    if (levels.empty() || 2 * std::ssize(levels) > samples) {
        throw InputError(
            fmt::format("--regress-out: {} is text with {} among {}; it needs numbers, or groups of samples",
                        excerpt(name), counted(std::ssize(levels), "level"), counted(samples, "sample")));
    }
    Matrix indicators = Matrix::Constant(samples, std::max<Index>(1, std::ssize(levels) - 1), missing_value);
    for (const Index sample : present) {
        indicators.row(sample).setZero();
        if (const Index level = levels.at(texts[sample]); level > 0) indicators(sample, level - 1) = 1;
    }
    return indicators;
}

[[noreturn]] void refuse_unknown_covariate(const std::string& name, const Description& description,
                                           const Variables& variables) {
    std::vector<std::string> known = variables.names;
    known.insert(known.end(), description.left_out.begin(), description.left_out.end());
    throw InputError(
        fmt::format("--regress-out: {} is no variable, sample annotation or column of --covariates; the "
                    "nearest column is {}",
                    excerpt(name), excerpt(nearest_word(name, known))));
}

/// Takes from `cells` their mean and their projection on the orthonormal, centred `basis`; twice, since once leaves
/// rounding errors as large as the offset allows. Returns false if nothing but rounding remains.
bool project_out(const MatrixView& basis, Eigen::Ref<Vector> cells) {
    constexpr double collinear = 1e-10;
    cells.array() -= double{cells[0]};
    cells.array() -= cells.mean();
    const double length = cells.norm();
    for (int pass = 0; pass < 2; ++pass) {
        for (Index column = 0; column < basis.cols(); ++column)
            cells -= basis.col(column).dot(cells) * basis.col(column);
    }
    if (cells.norm() > collinear * length) return true;
    cells.setZero();
    return false;
}

Matrix centred_basis(Matrix design) {
    Index rank = 0;
    for (Index column = 0; column < design.cols(); ++column) {
        if (project_out(design.leftCols(rank), design.col(column)))
            design.col(rank++) = design.col(column).normalized();
    }
    return design.leftCols(rank);
}

}  // namespace

Matrix covariate_design(const PreparationOptions& options, const Description& description, const Variables& variables,
                        const Matrix& values, const Context& context) {
    using Texts = std::vector<std::string>;
    const Index samples = values.rows();
    Matrix design(samples, 0);
    for (const std::string& name : options.regress_out) {
        const Texts* texts = description.annotations.find<Texts>(name);
        const auto held =
            std::ranges::find(variables.held, name, [&](Index variable) { return variables.names[variable]; });
        if (texts == nullptr && held == variables.held.end()) refuse_unknown_covariate(name, description, variables);
        const Matrix columns = texts != nullptr ? encode_covariate(name, *texts, samples)
                                                : Matrix(values.col(held - variables.held.begin()));
        design.conservativeResize(Eigen::NoChange, design.cols() + columns.cols());
        design.rightCols(columns.cols()) = columns;
        context.note(columns.cols() == 1
                         ? fmt::format("Regressing out {}, as one slope.", excerpt(name))
                         : fmt::format("Regressing out {}, as {} groups.", excerpt(name), columns.cols() + 1));
    }
    return design;
}

void regress_out(const Matrix& design, Matrix& values, int threads) {
    const Matrix basis = centred_basis(design);
    parallel_for(values.cols(), threads, [&](Index column) {
        auto cells = values.col(column);
        if (!cells.hasNaN()) {
            project_out(basis, cells);
            return;
        }
        std::vector<Index> present = indices(cells.size());
        std::erase_if(present, [&](Index row) { return std::isnan(cells[row]); });
        const std::span<const Index> rows = present;
        Vector observed = cells(rows);
        project_out(centred_basis(design(rows, Eigen::all)), observed);
        cells(rows) = observed;
    });
}

}  // namespace covey
