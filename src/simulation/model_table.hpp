#pragma once

#include "simulation/model.hpp"

#include <span>

namespace covey {

struct ModelEntry {
    std::string_view name;
    std::string_view summary;
    std::unique_ptr<Model> (*make)();
};

std::span<const ModelEntry> models();

/// Throws `InputError`, with the nearest known name, if there is no such model.
std::unique_ptr<Model> make_model(std::string_view name);

}  // namespace covey
