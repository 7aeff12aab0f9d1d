#include "methods/love/hold_out.hpp"

#include "methods/love/mixed_rows.hpp"
#include "methods/love/programs.hpp"
#include "parallel/tasks.hpp"
#include "solvers/precision_problem.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>

namespace covey {
namespace {

/// Eq. 35.
double pure_covariance_error(const Standardised& test, const Anchors& anchors, const Context& context) {
    std::vector<Index> pure;
    for (const PureGroup& group : anchors.groups) pure.insert(pure.end(), group.members.begin(), group.members.end());
    if (pure.empty()) return 0;
    Matrix loadings = Matrix::Zero(anchors.cluster_count(), std::ssize(pure));
    Index start = 0;
    for (Index cluster = 0; cluster < loadings.rows(); ++cluster) {
        const Vector& signs = anchors.groups[cluster].loadings;
        loadings.row(cluster).segment(start, signs.size()) = signs;
        start += signs.size();
    }
    const Matrix columns = test.columns(Eigen::all, pure) * Vector(test.deviations(pure)).asDiagonal();
    return off_diagonal_error(columns, gram_energy(columns, context), loadings, anchors.latent_covariance);
}

Matrix standardised_loadings(const Standardised& train, const Anchors& anchors, const Context& context) {
    Matrix loadings = estimate_loadings(train, anchors, {}, context);
    for (Index variable = 0; variable < loadings.cols(); ++variable) {
        const double scale = train.scale(variable, anchors.rule);
        loadings.col(variable) *= scale > 0 ? 1 / scale : 0;
    }
    return loadings;
}

}  // namespace

double gram_energy(const Matrix& columns, const Context& context) {
    if (columns.rows() <= columns.cols()) return row_products(columns, context).squaredNorm();
    const std::vector<Range> blocks = blocks_of(columns.cols(), 128);
    Matrix energies(1, std::ssize(blocks));
    fill_columns(context, energies, 1, [&](Range task) {
        const Range block = blocks[task.begin];
        const Matrix tile = columns.leftCols(block.end).transpose() * columns.middleCols(block.begin, block.size());
        energies(0, task.begin) = 2 * tile.squaredNorm() - tile.bottomRows(block.size()).squaredNorm();
    });
    return energies.sum();
}

double off_diagonal_error(const Matrix& columns, double energy, const Matrix& loadings,
                          const Matrix& latent_covariance) {
    const Matrix combined = columns * loadings.transpose();
    const Matrix weighted = latent_covariance * loadings;
    const Matrix overlap = weighted * loadings.transpose();
    const double agreement = (combined * latent_covariance).cwiseProduct(combined).sum();
    const double model_energy = overlap.cwiseProduct(overlap.transpose()).sum();
    const double diagonal =
        (columns.colwise().squaredNorm() - weighted.cwiseProduct(loadings).colwise().sum()).squaredNorm();
    const double squares = std::max(0.0, energy - 2 * agreement + model_energy - diagonal);
    return std::sqrt(squares / static_cast<double>(2 * pair_count(columns.cols())));
}

LoveHoldOut::LoveHoldOut(const Sample& sample, const Standardised& whole, const LoveOptions& options,
                         const Context& context)
    : sample_(sample), whole_(whole), options_(options), context_(context), splits_(options.splits) {}

void LoveHoldOut::load_halves(Index split) {
    const auto units = draw_split(sample_, 2, options_.split_scheme, context_.seed, split);
    standardise_units(sample_, units[0], options_.measure, whole_.unit, context_.threads, train_);
    standardise_units(sample_, units[1], options_.measure, whole_.unit, context_.threads, test_);
}

std::vector<Record> LoveHoldOut::try_on_split(Index split, PureRule rule, Loss loss,
                                              const std::vector<double>& tolerances) {
    load_halves(split);
    const std::string place = fmt::format("split {} of {}", split + 1, options_.splits);
    Split& kept = splits_[split];
    if (kept.neighbours.of(rule).empty()) {
        const PureRule rules = split < comparing_splits() ? options_.pure : rule;
        kept.neighbours = find_neighbours(train_, rules, "neighbours, " + place, context_);
    }
    if (loss == Loss::all_correlations && !kept.test_energy) kept.test_energy = gram_energy(test_.columns, context_);
    const double test_energy = kept.test_energy.value_or(0);
    const PureGroupFinder finder(train_, kept.neighbours.of(rule), rule);
    const double for_half = rule == PureRule::equal ? train_.error_rate() / whole_.error_rate() : 1;
    const Context serial = context_.serial();
    return share_tasks(context_, "hold-out, " + place, std::ssize(tolerances), [&](Index task) {
        const Anchors anchors = independent_groups(train_, rule, finder.groups(for_half * tolerances[task]),
                                                   whole_.sample_count, options_.max_clusters);
        const double error =
            loss == Loss::pure_covariances
                ? pure_covariance_error(test_, anchors, serial)
                : off_diagonal_error(test_.columns, test_energy, standardised_loadings(train_, anchors, serial),
                                     anchors.latent_covariance);
        Record record;
        record.set("loss", error).set("clusters", anchors.cluster_count());
        return record;
    });
}

std::vector<ToleranceTrial> LoveHoldOut::try_on_splits(Index count, PureRule rule, Loss loss,
                                                       const std::vector<double>& tolerances) {
    std::vector<ToleranceTrial> trials(tolerances.size());
    std::vector<double> counted_splits(tolerances.size());
    for (Index split = 0; split < count; ++split) {
        const std::vector<Record> outcomes = try_on_split(split, rule, loss, tolerances);
        for (std::size_t i = 0; i < trials.size(); ++i) {
            const auto clusters = static_cast<double>(outcomes[i].get<Index>("clusters"));
            trials[i].loss += outcomes[i].get<double>("loss");
            trials[i].cluster_count += clusters;
            // Eq. 35 says nothing of a split without pure variables.
            if (clusters > 0 || loss == Loss::all_correlations) ++counted_splits[i];
        }
    }
    for (std::size_t i = 0; i < trials.size(); ++i) {
        trials[i].loss /= std::max(1.0, counted_splits[i]);
        trials[i].cluster_count /= static_cast<double>(count);
    }
    return trials;
}

ToleranceCurve LoveHoldOut::search_on_splits(Index count, PureRule rule) {
    const Loss loss = rule == PureRule::equal ? Loss::pure_covariances : Loss::all_correlations;
    ToleranceCurve curve = search_tolerance(rule, whole_.error_rate(), [&](const std::vector<double>& tolerances) {
        return try_on_splits(count, rule, loss, tolerances);
    });
    const bool already_known = loss == Loss::all_correlations && count == comparing_splits();
    curve.correlation_error =
        already_known
            ? curve.losses[curve.best]
            : try_on_splits(comparing_splits(), rule, Loss::all_correlations, {curve.tolerances[curve.best]})[0].loss;
    return curve;
}

ToleranceCurve LoveHoldOut::search(PureRule rule) { return search_on_splits(options_.splits, rule); }

ToleranceCurve LoveHoldOut::search_briefly(PureRule rule) { return search_on_splits(comparing_splits(), rule); }

double LoveHoldOut::search_inverse_tolerance(const Anchors& anchors, double least) {
    constexpr Index count = 5;
    const Vector tolerances = Vector::LinSpaced(count, least, 3 * least);
    Vector losses = Vector::Zero(count);
    for (Index split = 0; split < options_.splits; ++split) {
        load_halves(split);
        const Matrix train = measure_groups(train_, anchors.rule, anchors.groups).latent_covariance;
        // In a small half the groups may share no variance, which says nothing about lambda.
        if (context_.comm.any(train.trace() <= 0)) continue;
        const Matrix test = measure_groups(test_, anchors.rule, anchors.groups).latent_covariance;
        const std::vector<Record> records = share_tasks(context_, "hold-out for lambda", count, [&](Index task) {
            Record record;
            record.set("loss", gaussian_loss(test, latent_inverse(train, tolerances[task], context_.serial())));
            return record;
        });
        for (Index i = 0; i < count; ++i) losses[i] += records[i].get<double>("loss");
    }
    return tolerances[std::ranges::min(indices(count), {}, [&](Index i) { return losses[i]; })];
}

}  // namespace covey
