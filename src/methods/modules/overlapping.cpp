#include "methods/modules/overlapping.hpp"

#include "methods/cluster/held_warnings.hpp"
#include "methods/factor/factor.hpp"
#include "methods/factor/null_model.hpp"
#include "methods/factor/profiles.hpp"
#include "methods/love/love.hpp"

namespace covey {
namespace {

std::optional<FineLevel> modules_beyond(const Sample& sample, const BroadModel& broad, const LoveOptions& options,
                                        const Context& context) {
    // Random is LOVE's default, so it does not declare the samples independent.
    const SplitScheme scheme =
        options.split_scheme == SplitScheme::blocks ? SplitScheme::blocks : NullModel(sample).suitable_scheme();
    return find_fine_level(sample, standardised_sample(sample, options.measure, context.threads), broad,
                           {.measure = options.measure, .split_scheme = scheme}, context, Memberships::all);
}

OverlappingModules as_overlapping(const Sample& sample, Measure measure, const FineLevel& level,
                                  const Context& context) {
    const Modules& modules = level.modules;
    ClusterProfiles profiles = profile_clusters(standardised_sample(sample, measure, context.threads).columns(),
                                                modules.partition, modules.signs, false, context);
    Matrix loadings = Matrix::Zero(sample.variable_count(), modules.partition.cluster_count());
    for (const ModuleMember& membership : modules.memberships) {
        // The profiles may have turned the module round.
        const Index central = profiles.central_variables[membership.module];
        loadings(membership.variable, membership.module) =
            profiles.signs[central] == modules.signs[central] ? membership.cosine : -membership.cosine;
    }
    return {std::move(loadings), modules.partition, std::move(profiles.scores), level.stability, level.halves};
}

}  // namespace

OverlappingModules overlapping_modules(const Sample& sample, const LoveOptions& options, const Context& context) {
    require_size(sample, 8, 4, "the search for modules");
    const Matrix no_scores;
    if (const auto level = modules_beyond(sample, {no_scores, {}}, options, context))
        return as_overlapping(sample, options.measure, *level, context);
    context.warn("There is no structure at the scale of modules: no close variables stay close in held-out samples.");
    const Index p = sample.variable_count();
    return {.loadings = Matrix(p, 0), .own = Partition(std::vector(p, Partition::unassigned))};
}

std::variant<LoveResult, OverlappingModules> love_or_modules(const Sample& sample, const LoveOptions& options,
                                                             const Context& context) {
    HeldWarnings warnings(context.progress, HeldWarnings::Notes::held);
    LoveResult by_love = love(sample, options, warnings.around(context));
    const auto loaded_on = [&](Index variable) {
        std::vector<Index> clusters = indices(by_love.loadings.cols());
        std::erase_if(clusters, [&](Index k) { return by_love.loadings(variable, k) == 0; });
        return clusters;
    };
    if (sample.has_observations()) {
        auto level = modules_beyond(sample, {by_love.scores, loaded_on}, options, context);
        double lead = rules::module_lead;
        // LOVE's latent variables use up half of a few samples. Far more modules than it has are evidence too.
        constexpr Index few_samples = 100;
        if (const Matrix no_scores; !level && sample.sample_count() < few_samples) {
            level = modules_beyond(sample, {no_scores, {}}, options, context);
            lead = 2;
        }
        if (level && level->stability * static_cast<double>(level->modules.partition.cluster_count()) >
                         lead * static_cast<double>(by_love.loadings.cols()))
            return as_overlapping(sample, options.measure, *level, context);
    }
    warnings.release();
    return by_love;
}

}  // namespace covey
