#include "association/association.hpp"

#include "association/kendall.hpp"
#include "association/ranks.hpp"
#include "core/large_matrix.hpp"
#include "core/work_counter.hpp"
#include "parallel/tasks.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

#include <cmath>

namespace covey {
namespace {

class FisherAssociation : public Association {
public:
    explicit FisherAssociation(std::unique_ptr<Association> correlation) : correlation_(std::move(correlation)) {}

    [[nodiscard]] Index size() const override { return correlation_->size(); }
    [[nodiscard]] Vector diagonal() const override { return Vector::Ones(size()); }

    void tile(Range rows, Range columns, MatrixRef out) const override {
        // Nearer to 1, atanh would magnify the rounding of duplicate variables into a difference.
        constexpr double largest = 1 - 1e-6;
        correlation_->tile(rows, columns, out);
        for (Index j = 0; j < columns.size(); ++j) {
            for (Index i = 0; i < rows.size(); ++i) {
                const bool on_diagonal = rows.begin + i == columns.begin + j;
                out(i, j) = on_diagonal ? 1 : std::atanh(std::clamp(out(i, j), -largest, largest));
            }
        }
    }

private:
    std::unique_ptr<Association> correlation_;
};

void require_observations(const Sample& sample, Measure measure) {
    if (sample.has_observations() || measure == Measure::pearson) return;
    throw InputError(
        fmt::format("`measure` {} needs the observations themselves, which a supplied covariance, "
                    "`missing=pairwise` and streamed data do not give; use pearson",
                    name_of(measure_names, measure)));
}

double inverse_or_zero(double value) { return value > 0 ? 1 / value : 0; }

}  // namespace

GramAssociation::GramAssociation(Matrix root)
    : root_(std::move(root)), diagonal_(root_.colwise().squaredNorm().transpose()) {}

void GramAssociation::tile(Range rows, Range columns, MatrixRef out) const {
    tile_flops += 2 * root_.rows() * out.size();
    out.noalias() =
        root_.middleCols(rows.begin, rows.size()).transpose() * root_.middleCols(columns.begin, columns.size());
}

void StoredAssociation::tile(Range rows, Range columns, MatrixRef out) const {
    out = values_.block(rows.begin, columns.begin, rows.size(), columns.size());
}

Matrix gram_root_of(const Sample& sample, Measure measure, Scale scale, int threads) {
    require_observations(sample, measure);
    if (measure == Measure::kendall || scale == Scale::fisher) {
        throw InputError("this method cannot use `measure=kendall`; normal-scores estimates the same correlation");
    }
    const bool unit_length = scale == Scale::correlation || measure != Measure::pearson;
    const Vector scores = measure == Measure::pearson ? Vector() : rank_scores(sample.rows().rows(), measure);
    Matrix root = large_matrix(sample.rows().rows(), sample.variable_count());
    const std::vector<Range> blocks = blocks_of(root.cols(), 64);
    parallel_for(std::ssize(blocks), threads, [&](Index block) {
        for (Index variable = blocks[block].begin; variable < blocks[block].end; ++variable) {
            auto column = root.col(variable);
            if (measure == Measure::pearson) {
                column = sample.rows().col(variable);
            } else {
                const std::vector<Index> ranks = doubled_ranks(sample.rows().col(variable));
                for (Index row = 0; row < column.size(); ++row) column[row] = scores[ranks[row]];
                column.array() -= column[0];
                column.array() -= column.mean();
            }
            column *= inverse_or_zero(unit_length ? column.norm() : std::sqrt(sample.sample_count()));
        }
    });
    return root;
}

std::unique_ptr<Association> associate(const Sample& sample, Measure measure, Scale scale, int threads) {
    require_observations(sample, measure);
    if (scale == Scale::fisher) {
        return std::make_unique<FisherAssociation>(associate(sample, measure, Scale::correlation, threads));
    }
    if (const auto& supplied = sample.exact_covariance()) {
        return std::make_unique<StoredAssociation>(scale == Scale::covariance ? *supplied : to_correlation(*supplied));
    }
    if (measure == Measure::kendall) return kendall_association(sample.rows(), threads);
    return std::make_unique<GramAssociation>(gram_root_of(sample, measure, scale, threads));
}

Matrix dense(const Association& association, const Context& context) {
    if (association.stored() != nullptr) return *association.stored();
    constexpr Index width = 128;
    const Index p = association.size();
    Matrix values = large_matrix(p, p);
    fill_columns(context, values, width, [&](Range columns) {
        association.tile({0, columns.end}, columns, values.block(0, columns.begin, columns.end, columns.size()));
    });
    const std::vector<Range> blocks = blocks_of(p, width);
    parallel_for(std::ssize(blocks), context.threads, [&](Index block) {
        for (Index row = blocks[block].begin; row < p; ++row) {
            for (Index column = blocks[block].begin; column < std::min(row, blocks[block].end); ++column) {
                values(row, column) = values(column, row);
            }
        }
    });
    return values;
}

Matrix to_correlation(Matrix covariance) {
    const Vector scale = covariance.diagonal().unaryExpr([](double v) { return inverse_or_zero(std::sqrt(v)); });
    for (Index column = 0; column < covariance.cols(); ++column) {
        covariance.col(column).array() *= scale.array() * scale[column];
    }
    return covariance;
}

}  // namespace covey
