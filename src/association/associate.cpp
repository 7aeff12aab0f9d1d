#include "association/associate.hpp"

#include "association/kendall.hpp"
#include "association/polychoric.hpp"
#include "core/large_matrix.hpp"

#include <covey/core/error.hpp>

#include <fmt/format.h>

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
    if (sample.allows(measure)) return;
    throw InputError(
        fmt::format("`measure` {} needs the observations themselves, which a supplied covariance, "
                    "`missing=pairwise` and streamed data do not give; use pearson",
                    name_of(measure_names, measure)));
}

}  // namespace

Columns gram_columns(const Sample& sample, Measure measure, Scale scale, int threads) {
    require_observations(sample, measure);
    if (measure == Measure::kendall || scale == Scale::fisher) {
        throw InputError("this method cannot use `measure=kendall`; normal-scores estimates the same correlation");
    }
    if (measure_for(sample, measure) == Measure::polychoric) {
        require_samples_for_polychoric(sample);
        return with_correlations(sample, polychoric_correlations(sample, threads), threads);
    }
    if (measure != Measure::pearson) return sample.ranked(gram_measure(measure), threads);
    if (scale == Scale::correlation) return sample.standardised(threads);
    return sample.columns().scaled(Vector::Constant(sample.variable_count(), 1 / std::sqrt(sample.sample_count())));
}

Matrix gram_root_of(const Sample& sample, Measure measure, Scale scale, int threads) {
    const Columns root =
        gram_columns(sample, measure, scale, threads).broadcast(indices(sample.variable_count()), threads);
    Matrix whole = large_matrix(root.rows(), root.cols());
    const std::vector<Range> pieces = pieces_of(root.rows(), root.cols());
    parallel_for(std::ssize(pieces), threads, [&](Index i) {
        root.read(indices_in(pieces[i]), whole.middleCols(pieces[i].begin, pieces[i].size()));
    });
    return whole;
}

std::unique_ptr<Association> with_all_tiles(std::unique_ptr<Association> association, int threads) {
    const Columns* root = association->gram_root();
    if (root == nullptr || !root->is_shared_out()) return association;
    return std::make_unique<GramAssociation>(root->broadcast(indices(root->cols()), threads), threads);
}

std::unique_ptr<Association> associate(const Sample& sample, Measure measure, Scale scale, const Context& context) {
    const int threads = context.threads;
    require_observations(sample, measure);
    // Its tiles are no products of columns, so no sweep can give them.
    if (scale == Scale::fisher)
        return std::make_unique<FisherAssociation>(
            with_all_tiles(associate(sample, measure, Scale::correlation, context), threads));
    if (const auto& supplied = sample.exact_covariance()) {
        return std::make_unique<StoredAssociation>(scale == Scale::covariance ? *supplied : to_correlation(*supplied));
    }
    measure = measure_for(sample, measure);
    if (measure == Measure::polychoric)
        return std::make_unique<StoredAssociation>(polychoric_correlations(sample, threads));
    if (measure == Measure::kendall) return kendall_association(sample.columns(), context);
    return std::make_unique<GramAssociation>(stored_if_small(gram_columns(sample, measure, scale, threads), threads),
                                             threads);
}

double association_bytes(const DataSize& size, Measure measure, const Context& context) {
    return measure == Measure::kendall ? kendall_bytes(size, context) : 0;
}

}  // namespace covey
