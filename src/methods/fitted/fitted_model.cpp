#include "methods/fitted/fitted_model.hpp"

#include "core/picked.hpp"
#include "methods/factor/null_model.hpp"
#include "methods/fitted/second_eigenvalues.hpp"
#include "parallel/tasks.hpp"

#include <cmath>

namespace covey {
namespace {

/// What rounding alone can make of a variance of 0, or of a tie.
constexpr double fit_rounding = 1e-10;

double alpha_of(double sum_variance, Index size) {
    const auto m = static_cast<double>(size);
    return size < 2 || sum_variance < fit_rounding ? missing_value : m / (m - 1) * (1 - m / sum_variance);
}

/// Enters the next clusters, and returns each member's correlation with its own score.
Vector compare_with_scores(const Columns& standardised, const Matrix& scores, bool signs_apart,
                           std::vector<VariableFit>& variables, const Context& context) {
    const Multiplier with_scores(standardised, scores);
    const Matrix found = per_column(standardised, 3, context, [&](Range piece, MatrixRef out) {
        const Matrix products = with_scores(indices_in(piece));
        for (Index i = 0; i < piece.size(); ++i) {
            const Index own = variables[piece.begin + i].cluster;
            Index next = -1;
            double closest = -2;
            for (Index k = 0; k < products.rows(); ++k) {
                const double closeness = signs_apart ? products(k, i) : std::abs(products(k, i));
                if (closeness > closest + fit_rounding && k != own) std::tie(next, closest) = std::pair(k, closeness);
            }
            out.col(i) << (own >= 0 ? products(own, i) : 0), static_cast<double>(next), closest;
        }
    });
    for (Index a = 0; a < found.cols(); ++a) {
        variables[a].next_cluster = static_cast<Index>(found(1, a));
        if (variables[a].next_cluster >= 0) variables[a].next_strength = std::clamp(found(2, a), -1.0, 1.0);
    }
    return found.row(0);
}

Index choose_representative(const SignedCluster& cluster, const Vector& strengths,
                            const std::vector<VariableFit>& variables) {
    const auto cost = [&](Index a) {
        if (variables[a].next_cluster < 0 || strengths[a] <= 0) return std::pair(1, -strengths[a]);
        return std::isnan(variables[a].r2_ratio) ? std::pair(1, -strengths[a]) : std::pair(0, variables[a].r2_ratio);
    };
    Index best = cluster.members.front();
    for (const Index a : cluster.members) {
        if (cost(a) < std::pair(cost(best).first, cost(best).second - fit_rounding)) best = a;
    }
    return best;
}

}  // namespace

Matrix FittedModel::latent_correlations(const std::vector<Index>& chosen) const {
    Matrix correlations = Matrix::Zero(std::ssize(chosen), std::ssize(chosen));
    correlations.selfadjointView<Eigen::Lower>().rankUpdate(Matrix(latents(Eigen::indexing::all, chosen)).transpose());
    correlations.diagonal().setOnes();
    return Matrix(correlations.selfadjointView<Eigen::Lower>()).cwiseMax(-1).cwiseMin(1);
}

FittedModel fit_model(const Columns& standardised, const std::vector<SignedCluster>& clusters, const Vector& strengths,
                      bool signs_apart, const Context& context) {
    FittedModel model{.variables = std::vector<VariableFit>(standardised.cols())};
    for (Index k = 0; k < std::ssize(clusters); ++k) {
        for (const Index a : clusters[k].members) model.variables[a].cluster = k;
    }
    Matrix& scores = model.latents = signed_sums(standardised, clusters, context);
    const Vector variances = scores.colwise().squaredNorm();
    for (Index k = 0; k < scores.cols(); ++k)
        scores.col(k) *= variances[k] > fit_rounding ? 1 / std::sqrt(variances[k]) : 0;
    const Vector with_own = compare_with_scores(standardised, scores, signs_apart, model.variables, context);
    const Vector second = second_eigenvalues(standardised, clusters, context);
    for (Index k = 0; k < scores.cols(); ++k) {
        const SignedCluster& cluster = clusters[k];
        const Index size = cluster.size();
        const Vector with_score = with_own(cluster.members).cwiseProduct(Vector::Map(cluster.signs.data(), size));
        const Vector with_others = with_score.array() * std::sqrt(variances[k]) - 1;
        const Vector loadings = loadings_from(with_others);
        for (Index i = 0; i < size; ++i) {
            VariableFit& member = model.variables[cluster.members[i]];
            const double left_by_next = 1 - std::pow(std::max(member.next_strength, 0.0), 2);
            if (left_by_next > fit_rounding)
                member.r2_ratio = (1 - std::pow(strengths[cluster.members[i]], 2)) / left_by_next;
            member.alpha_if_dropped = alpha_of(variances[k] - 2 * with_others[i] - 1, size - 1);
            member.loading = cluster.signs[i] * loadings[i];
        }
        const double omega = loadings.isZero() ? 0 : 1 - (size - loadings.squaredNorm()) / variances[k];
        scores.col(k) *= omega > fit_rounding ? 1 / std::sqrt(omega) : 0;
        model.clusters.push_back({.alpha = alpha_of(variances[k], size),
                                  .omega = size < 2 ? missing_value : omega,
                                  .variance_explained = std::min(1.0, with_score.squaredNorm() / size),
                                  .second_eigenvalue = second[k],
                                  .representative = choose_representative(cluster, strengths, model.variables)});
    }
    return model;
}

Residuals residuals_of(const Columns& standardised, const FittedModel& model, const Context& context) {
    constexpr Index most_variables = 500;
    constexpr Index most_listed = 100;
    std::vector<Index> members = indices(standardised.cols());
    std::erase_if(members, [&](Index a) { return model.variables[a].cluster < 0; });
    members = picked(members, draw_probes(std::ssize(members), most_variables, context.seed));
    std::ranges::sort(members);
    const Index count = std::ssize(members);
    if (count < 2) return {.variables = count};

    const Columns at_hand = standardised.broadcast(members, context.threads);
    Matrix observed = Matrix::Zero(count, count);
    fill_columns(context, observed, 128, [&](Range block) {
        const auto rest = std::span(members).subspan(block.begin);
        observed.block(block.begin, block.begin, std::ssize(rest), block.size()) =
            Multiplier(at_hand, rest.first(block.size()))(rest).transpose();
    });
    std::vector<Index> touched;
    std::vector<Index> places;
    for (const Index a : members) {
        places.push_back(std::ranges::find(touched, model.variables[a].cluster) - touched.begin());
        if (places.back() == std::ssize(touched)) touched.push_back(model.variables[a].cluster);
    }
    const Matrix latent = model.latent_correlations(touched);

    std::vector<ResidualPair> pairs;
    pairs.reserve(pair_count(count));
    double squares = 0;
    for (Index i = 0; i < count; ++i) {
        for (Index j = i + 1; j < count; ++j) {
            const double loadings = model.variables[members[i]].loading * model.variables[members[j]].loading;
            pairs.push_back({members[i], members[j], observed(j, i), loadings * latent(places[j], places[i])});
            squares += std::pow(pairs.back().residual(), 2);
        }
    }
    const auto listed = pairs.begin() + std::min(most_listed, std::ssize(pairs));
    std::ranges::partial_sort(pairs, listed, {}, [](const ResidualPair& pair) {
        return std::tuple(-static_cast<Index>(std::abs(pair.residual()) / fit_rounding), pair.first, pair.second);
    });
    return {count, std::sqrt(squares / std::ssize(pairs)), {pairs.begin(), listed}};
}

}  // namespace covey
