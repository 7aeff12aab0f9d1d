#include "analysis/input/large_arrays.hpp"

#include "association/score_sketch.hpp"
#include "association/surrogates.hpp"
#include "core/text.hpp"
#include "io/read/loading.hpp"

namespace covey {
namespace {

/// Passes each cell to `visit(sample, place, cell)`.
template <class Visit>
CellTaker cell_by_cell(const Visit& visit) {
    return {[&](Index place, const Eigen::Ref<const Vector>& cells) {
                for (Index sample = 0; sample < cells.size(); ++sample) visit(sample, place, cells[sample]);
            },
            [&](Range samples, const Matrix& cells) {
                for (Index i = 0; i < cells.cols(); ++i) {
                    for (Index place = 0; place < cells.rows(); ++place)
                        visit(samples.begin + i, place, cells(place, i));
                }
            }};
}

std::vector<Spread> scan_spreads(ArraySource& source, const std::vector<Index>& held, bool log1p,
                                 const std::optional<Depths>& depths, const Context& context) {
    const Placement placement(context.comm, std::ssize(held), 1);
    std::vector<Spread> spreads(held.size());
    const auto add = [&, first = placement.own().begin](Index sample, Index place, double cell) {
        if (depths && depths->of_sample[sample] == 0) return;
        if (depths) cell = normalised_count(cell, depths->of_sample[sample]);
        spreads[first + place].add(log1p ? checked_log1p(cell, source.description.name) : cell);
    };
    deal_array(source, held, placement, cell_by_cell(add), Stage(context, "scanning"));
    context.comm.gather_in_place(std::as_writable_bytes(std::span(spreads)), placement.byte_parts(sizeof(Spread)));
    return spreads;
}

/// Reads the held variables for `sample_from_slabs`, filling missing cells from `means` once those are known.
struct HeldSlabs {
    ArraySource& source;
    const Variables& variables;
    const PreparationOptions& options;
    Vector means;
    bool lacks_means = false;
    Matrix whole;

    void read(Range rows, MatrixRef slab) {
        if (lacks_means) {  // This pass is in vain; end it quickly.
            slab.setZero();
            return;
        }
        bool has_missing = false;
        if (slab.rows() == source.columns) {
            has_missing = source.read(rows, slab);
        } else {
            for (const Range part : blocks_of(rows.size(), std::max<Index>(1, (Index{1} << 18) / source.columns))) {
                whole.resize(source.columns, part.size());
                has_missing |= source.read({rows.begin + part.begin, rows.begin + part.end}, whole);
                slab.middleCols(part.begin, part.size()) = whole(variables.held, Eigen::indexing::all);
            }
        }
        if (options.log1p) take_log1p(slab, source.description.name);
        if (has_missing && slab.hasNaN()) fill(rows, slab);
    }

    void fill(Range rows, MatrixRef slab) {
        if (options.missing == MissingPolicy::refuse) {
            const Index cell =
                std::find_if(slab.data(), slab.data() + slab.size(), [](double x) { return std::isnan(x); }) -
                slab.data();
            refuse_missing_cell(source.description, rows.begin + cell / slab.rows(),
                                excerpt(variables.names[variables.held[cell % slab.rows()]]));
        }
        lacks_means = means.size() == 0;
        if (lacks_means) slab.setZero();
        if (!lacks_means) slab = slab.array().isNaN().select(means.replicate(1, slab.cols()), slab);
    }

    Sample condense(const Context& context, const std::function<void(MatrixRef)>& change = {}) {
        if (variables.held.empty()) variables.report(source.description.name, context);
        lacks_means = false;
        return sample_from_slabs(
            source.rows, std::ssize(variables.held), [this](Range rows, MatrixRef slab) { read(rows, slab); }, context,
            change);
    }
};

/// The same on every rank, from short runs of samples that are evenly spread over the file.
std::vector<ScoreSketch> sketch_scores(HeldSlabs& slabs, const Context& context) {
    constexpr Index runs = 256;
    constexpr Index ample_cells = Index{1} << 21;
    const Index p = std::ssize(slabs.variables.held);
    const Index samples = slabs.source.rows;
    const Index run_count = std::min(runs, samples);
    const Index length = std::min(samples / run_count, std::clamp<Index>(ample_cells / (runs * p), 8, 128));
    Matrix some(p, run_count * length);
    context.comm.agree([&] {
        for (Index run = 0; run < run_count; ++run) {
            const Index first = even_share(samples, run, run_count).begin;
            slabs.read({first, first + length}, some.middleCols(run * length, length));
        }
    });
    std::vector<ScoreSketch> sketches;
    for (const auto values : some.rowwise()) sketches.emplace_back(values.transpose());
    return sketches;
}

/// Nothing if they are wanted only for heavy tails, and the tails are light.
std::optional<Matrix> condense_scores(HeldSlabs& slabs, StreamedScores when, const Context& context) {
    if (when == StreamedScores::never) return std::nullopt;
    const std::vector<ScoreSketch> sketches = sketch_scores(slabs, context);
    const Index p = std::ssize(sketches);
    Matrix origin(p, 1);
    context.comm.agree([&] { slabs.read({0, 1}, origin); });
    Matrix powers = Matrix::Zero(p, 4);
    std::mutex powers_mutex;
    const auto add_powers = [&](const MatrixRef& slab) {
        Eigen::ArrayXXd sums = Eigen::ArrayXXd::Zero(p, 4);
        for (const auto sample : slab.colwise()) {
            const auto d = (sample - origin).array();
            sums.col(0) += d;
            sums.col(1) += d.square();
            sums.col(2) += d.cube();
            sums.col(3) += d.square().square();
        }
        const std::scoped_lock lock(powers_mutex);
        powers += sums.matrix();
    };
    Sample scores = slabs.condense(context, [&](MatrixRef slab) {
        if (when == StreamedScores::for_heavy_tails) add_powers(slab);
        for (auto sample : slab.colwise()) {
            for (Index a = 0; a < p; ++a) sample[a] = sketches[a](sample[a]);
        }
    });
    if (when == StreamedScores::for_heavy_tails) {
        context.comm.sum_in_place(std::span(powers.data(), powers.size()));
        const Eigen::ArrayXXd raw = powers / static_cast<double>(scores.sample_count());
        const auto mean = raw.col(0);
        const auto fourth = raw.col(3) - mean * (4 * raw.col(2) - mean * (6 * raw.col(1) - 3 * mean.square()));
        const Vector excesses = fourth / (raw.col(1) - mean.square()).square() - 3;
        if (!have_heavy_tails(excesses, scores.sample_count())) return std::nullopt;
    }
    return std::move(scores).release_rows();
}

}  // namespace

Depths scan_depths(ArraySource& source, const Variables& variables, std::optional<double> target,
                   const Context& context) {
    const auto feed = [&](DepthMeter& meter) {
        const Placement placement(context.comm, source.variable_count(), 1);
        const auto add = [&, first = placement.own().begin](Index sample, Index place, double cell) {
            meter.add(sample, first + place, cell);
        };
        deal_array(source, indices(placement.size()), placement, cell_by_cell(add), Stage(context, "scanning"));
    };
    return meter_depths(source.sample_count(), variables, source.description.name, target, feed, context);
}

Matrix first_samples(ArraySource& source, const Variables& variables, const Context& context) {
    Matrix values;
    context.comm.on_coordinator([&] {
        const Range rows = source.slabs().front();
        Matrix slab(source.columns, rows.size());
        source.read(rows, slab);
        values = slab(variables.held, Eigen::indexing::all).transpose();
    });
    return values;
}

void screen_before_reading(ArraySource& source, Variables& variables, const PreparationOptions& options,
                           const std::optional<Depths>& depths, const Context& context) {
    // Covariates are held but not screened, and may lie outside the domain of log1p.
    const std::vector<Index> with_covariates = variables.held;
    variables.release();
    const std::vector<Spread> spreads = scan_spreads(source, variables.held, options.log1p, depths, context);
    const Index samples = depths ? std::ssize(samples_with_counts(*depths)) : source.sample_count();
    if (options.missing != MissingPolicy::refuse) variables.set_aside_sparse(spreads, samples, options.max_missing);
    variables.set_aside_constant(variances_of(spreads));
    variables.keep_most_variable(variances_of(spreads), options.most_variable);
    variables.held = with_covariates;
    variables.release(true);
}

std::optional<StreamedSample> stream_array(ArraySource& source, Variables& variables, const PreparationOptions& options,
                                           StreamedScores scores, const Context& context) {
    const Index samples = source.rows;
    context.comm.agree(
        [&] { source.expect_short_reads(context.threads, std::min(context.memory_bytes / 4, Index{1} << 28)); });
    HeldSlabs slabs{source, variables, options};
    Sample sample = slabs.condense(context);
    MissingReport missing;
    if (context.comm.any(slabs.lacks_means)) {
        if (options.missing.value_or(MissingPolicy::mean) != MissingPolicy::mean) return std::nullopt;
        const std::vector<Spread> spreads = scan_spreads(source, variables.held, options.log1p, std::nullopt, context);
        variables.set_aside_sparse(spreads, samples, options.max_missing);
        const std::vector<Index> columns = variables.release();
        slabs.means.resize(std::ssize(columns));
        for (Index column = 0; column < std::ssize(columns); ++column) {
            slabs.means[column] = spreads[columns[column]].mean();
            missing.cells += samples - spreads[columns[column]].observed;
        }
        sample = slabs.condense(context);
        report_filled_cells(missing.cells, static_cast<double>(samples * slabs.means.size()), options, context);
    }
    std::optional<Matrix> score_rows = condense_scores(slabs, scores, context);
    const Index folds = sample.unit_count();
    Matrix rows = std::move(sample).release_rows();
    std::vector<double> variances;
    for (auto column : rows.colwise()) {
        variances.push_back(column.squaredNorm() / static_cast<double>(samples));
        if (options.standardise && variances.back() > 0) column /= std::sqrt(variances.back());
    }
    variables.set_aside_constant(variances);
    variables.keep_most_variable(variances, options.most_variable);
    if (score_rows) keep_columns(variables.columns_in_use(), *score_rows);
    variables.release_from(rows);
    sample = Sample::from_surrogates(std::move(rows), samples, folds, nullptr);
    if (score_rows)
        sample = std::move(sample).with_surrogate_scores(
            Sample::from_surrogates(std::move(*score_rows), samples, folds, nullptr));
    return StreamedSample{std::move(sample), missing};
}

}  // namespace covey
