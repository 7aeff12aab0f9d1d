#include "methods/pecok/quick_fits.hpp"

#include "association/associate.hpp"
#include "core/random.hpp"
#include "kernels/dense.hpp"
#include "methods/pecok/noise_variances.hpp"
#include "parallel/tasks.hpp"
#include "solvers/linkage.hpp"
#include "solvers/symmetric_space.hpp"

#include <utility>

namespace covey {
namespace {

/// Each start draws its centres among the variables, gives every other variable to the nearest, and makes Hartigan's
/// moves.
KMeansResult kmeans_from_random_centres(const Matrix& gram, Index clusters, const KMeansOptions& options) {
    const SymmetricSpace space(gram.cols());
    KMeansResult best;
    for (Index start = options.first_start; start < options.first_start + options.starts; ++start) {
        std::vector<Index> centres = Random(options.seed, "random centres", start).permutation(gram.cols());
        centres.resize(clusters);
        const Vector squares = gram.diagonal()(centres);
        std::vector<Index> labels(gram.cols());
        for (Index a = 0; a < gram.cols(); ++a) Vector(squares - 2 * gram(centres, a)).minCoeff(&labels[a]);
        for (Index k = 0; k < clusters; ++k) labels[centres[k]] = k;  // even if two centres are equal
        best.keep_better(polish_partition(space, gram, Partition(std::move(labels))));
    }
    return best;
}

}  // namespace

QuickFits::QuickFits(const Association& association, const PecokOptions& options, Index most_clusters,
                     const Context& context)
    : method_(options.method), seeding_(options.seeding), matrix_(dense(association, context)) {
    if (method_ == PecokMethod::pecok || method_ == PecokMethod::csc) {
        noise_variances_ = covey::noise_variances(CovarianceReader(matrix_), options.noise, context);
        matrix_.diagonal() -= noise_variances_;
    }
    if (method_ == PecokMethod::csc || method_ == PecokMethod::sc) {
        const Stage stage(context, "eigenvectors");
        matrix_ = largest_eigenpairs(std::move(matrix_), most_clusters).vectors.transpose();
    }
    if (method_ == PecokMethod::hc) {
        Matrix distances = to_correlation(std::move(matrix_));
        distances.array() = (1 - distances.array()).max(0);
        tree_ = agglomerate(std::move(distances), Linkage::complete);
    }
}

QuickFits::QuickFits(const Association& association, NoiseEstimate noise, const Context& context)
    : method_(PecokMethod::pecok),
      noise_variances_(covey::noise_variances(CovarianceReader(association), noise, context)),
      root_(association.gram_root()->whole()) {}

Matrix QuickFits::release_corrected_covariance(const SymmetricSpace& space) && {
    if (!root_) return space.from_whole(std::move(matrix_));
    Matrix corrected;
    space.outer_product(Matrix(root_->transpose()), corrected);
    space.for_each_diagonal([&](Index i, Index j) { corrected(i, j) -= noise_variances_[space.rows()[i]]; });
    return corrected;
}

KMeansResult QuickFits::fit(Index clusters, const KMeansOptions& options) const {
    if (root_) return kernel_kmeans(*root_, noise_variances_, clusters, options);
    if (method_ == PecokMethod::kmeans && seeding_ == KMeansSeeding::random)
        return kmeans_from_random_centres(matrix_, clusters, options);
    switch (method_) {
        case PecokMethod::hc: return {tree_.cut_into(clusters), 0};
        case PecokMethod::csc:
        case PecokMethod::sc: return kmeans(matrix_.topRows(clusters), clusters, options);
        default: return kernel_kmeans(matrix_, clusters, options);
    }
}

Partition QuickFits::best_fit(Index clusters, Index starts, const Context& context) const {
    const auto one_start = [&](Index start) {
        return fit(clusters, {.starts = 1, .seed = context.seed, .first_start = start});
    };
    KMeansResult best;
    for (KMeansResult& found : share_fits(context, "k-means", starts, one_start)) best.keep_better(std::move(found));
    return best.partition;
}

std::vector<KMeansResult> share_fits(const Context& context, const std::string& stage, Index count,
                                     const std::function<KMeansResult(Index)>& fit) {
    const std::vector<Record> records = share_tasks(context, stage, count, [&](Index task) {
        const KMeansResult found = fit(task);
        Record record;
        record.set("labels", found.partition.labels()).set("objective", found.objective);
        return record;
    });
    std::vector<KMeansResult> fits;
    for (const Record& record : records) {
        fits.push_back({Partition(record.get<std::vector<Index>>("labels")), record.get<double>("objective")});
    }
    return fits;
}

std::unique_ptr<Association> pecok_association(const Sample& sample, const PecokOptions& options,
                                               const Context& context) {
    return associate(sample, options.measure, options.standardise ? Scale::correlation : Scale::covariance, context);
}

}  // namespace covey
