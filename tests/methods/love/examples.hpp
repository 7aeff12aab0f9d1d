#pragma once

#include "association/association.hpp"
#include "simulation/model_table.hpp"
#include "support/support.hpp"

namespace covey {

/// A draw from the model `love`, with settings as on the command line.
inline Simulation love_draw(std::uint64_t seed, const std::vector<std::pair<std::string, std::string>>& settings) {
    const auto model = make_model("love");
    OptionSet options;
    model->declare(options);
    for (const auto& [name, value] : settings) options.set(name, value);
    Context context = world_context().serial();
    context.seed = seed;
    return model->draw(context);
}

inline Matrix covariance_of(const Sample& sample) {
    return sample.columns().whole().transpose() * sample.columns().whole() / static_cast<double>(sample.sample_count());
}

}  // namespace covey
