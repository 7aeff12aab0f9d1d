#include "prepare/covariates.hpp"

#include "core/text.hpp"
#include "kernels/dense.hpp"
#include "prepare/coding.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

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

std::vector<Index> observed_rows(const Eigen::Ref<const Vector>& cells) {
    std::vector<Index> present = indices(cells.size());
    std::erase_if(present, [&](Index row) { return std::isnan(cells[row]); });
    return present;
}

/// The matrix that takes a column to its intercept and its slopes on the design.
Matrix least_squares_operator(const Matrix& design) {
    const Eigen::RowVectorXd means = design.colwise().mean();
    const Matrix centred = design.rowwise() - means;
    const Matrix basis = centred_basis(design);
    const Matrix coordinates = basis.transpose() * centred;
    // With columns of one length, units cannot spoil the normal equations.
    const Vector scales = centred.colwise().norm().unaryExpr([](double norm) { return norm > 0 ? 1 / norm : 0; });
    const Matrix scaled = coordinates * scales.asDiagonal();
    Matrix solver = Matrix::Zero(design.cols() + 1, design.rows());
    const auto inverse =
        basis.cols() == 0 ? std::nullopt : solve_positive_definite(scaled * scaled.transpose(), basis.transpose());
    if (inverse) solver.bottomRows(design.cols()) = scales.asDiagonal() * (scaled.transpose() * *inverse);
    solver.row(0) = 1 / static_cast<double>(design.rows()) - (means * solver.bottomRows(design.cols())).array();
    return solver;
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
        if (texts == nullptr && held == variables.held.end()) refuse_unknown_covariate(name, description, variables);
        const Matrix columns = texts != nullptr ? encode_covariate(name, *texts, samples, fitted)
                                                : values.gather(std::array<Index, 1>{held - variables.held.begin()});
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
    for (const std::string& name : options.regress_out) {
        if (description.annotations.contains(name)) continue;
        const auto held =
            std::ranges::find(variables.held, name, [&](Index variable) { return variables.names[variable]; });
        if (held == variables.held.end()) refuse_unknown_covariate(name, description, variables);
        description.annotations.set(
            name, texts_of_numbers(values.gather(std::array<Index, 1>{held - variables.held.begin()}).col(0)));
    }
}

Matrix regression_coefficients(const Matrix& design, const Columns& values, int threads) {
    const Matrix solver = least_squares_operator(design);
    return per_column(values, solver.rows(), {.threads = threads}, [&](Range piece, MatrixRef out) {
        out.setZero();
        values.for_each(indices_in(piece), [&](Index i, const Eigen::Ref<const Vector>& cells) {
            if (!cells.hasNaN()) {
                out.col(i) = solver * Vector(cells);
            } else if (const std::vector<Index> rows = observed_rows(cells); !rows.empty()) {
                out.col(i) = least_squares_operator(design(rows, Eigen::all)) * Vector(cells(rows));
            }
        });
    });
}

void regress_out(const Matrix& design, RawColumns& values, int threads) {
    const Matrix basis = centred_basis(design);
    values.change_columns(threads, [&](Index column, Eigen::Ref<Vector> cells) {
        if (!cells.hasNaN()) {
            // Eigen's order of summation follows the alignment, so this is made that in the whole matrix.
            const Index offset = column * cells.size() % (EIGEN_MAX_ALIGN_BYTES / Index{sizeof(double)});
            Vector aligned(offset + cells.size());
            aligned.tail(cells.size()) = cells;
            project_out(basis, aligned.tail(cells.size()));
            cells = aligned.tail(cells.size());
            return;
        }
        const std::vector<Index> present = observed_rows(cells);
        const std::span<const Index> rows = present;
        Vector observed = cells(rows);
        project_out(centred_basis(design(rows, Eigen::all)), observed);
        cells(rows) = observed;
    });
}

void regress_out(const Matrix& design, Matrix& values, int threads) {
    RawColumns columns(std::move(values));
    regress_out(design, columns, threads);
    values = std::move(columns).into_matrix();
}

}  // namespace covey
