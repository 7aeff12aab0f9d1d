#include "association/associate.hpp"

#include "association/kendall.hpp"
#include "association/ranks.hpp"
#include "core/large_matrix.hpp"
#include "parallel/column_pass.hpp"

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

}  // namespace

Matrix gram_root_of(const Sample& sample, Measure measure, Scale scale, int threads) {
    require_observations(sample, measure);
    if (measure == Measure::kendall || scale == Scale::fisher) {
        throw InputError("this method cannot use `measure=kendall`; normal-scores estimates the same correlation");
    }
    const bool unit_length = scale == Scale::correlation || measure != Measure::pearson;
    const Vector scores = measure == Measure::pearson ? Vector() : rank_scores(sample.rows().rows(), measure);
    Matrix root = large_matrix(sample.rows().rows(), sample.variable_count());
    constexpr Index ranked_columns = 64;  // ranking makes a column heavy, so threads take fewer at a time
    const auto fill = [&](Index variable) {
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
    };
    for_each_column(root.cols(), threads, fill, ranked_columns);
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

}  // namespace covey
