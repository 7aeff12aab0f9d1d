#pragma once

#include "core/plan.hpp"
#include "io/ini.hpp"
#include "simulation/model.hpp"

#include <map>

namespace covey {

/// A subcommand with every option fixed for one scenario.
struct StudyMethod {
    std::string label;
    IniEntry command;
    std::vector<IniEntry> settings;
    /// How many of the scenario's sets of samples it gets.
    Index sets = 1;
    /// The scores that a paper gives for this method in this scenario. They are only shown.
    std::map<std::string, double> published;
};

/// One point of the grid: a model with its settings, and the methods that meet its draws.
struct Scenario {
    std::string label;
    std::string model_name;
    /// The sizes and the settings that the design names, by name, as the model spells them.
    std::vector<std::pair<std::string, std::string>> settings;
    /// Draws `sets` times `samples` rows.
    std::shared_ptr<const Model> model;
    Index sets = 1;
    DataSize set_size;
    std::vector<StudyMethod> methods;

    [[nodiscard]] DataSize size_of(Index set_count) const;

    /// The model, its settings and its sets in one line.
    [[nodiscard]] std::string description() const;
};

/// A study file with its grids written out. Draws count from 0, through the replicates of each scenario in turn.
struct StudyDesign {
    Index replicates = 10;
    std::uint64_t seed = default_seed;
    std::vector<Scenario> scenarios;
    /// Rises with each release in which one of its methods computes differently.
    Index revision = 1;

    [[nodiscard]] Index draw_count() const { return replicates * std::ssize(scenarios); }
    [[nodiscard]] const Scenario& scenario_of(Index draw) const { return scenarios[draw / replicates]; }

    /// Depends only on the study's seed, the scenario's description and the replicate's number, so a draw stays the
    /// same when scenarios, methods or replicates are added.
    [[nodiscard]] std::uint64_t seed_of(Index draw) const;

    /// Equal for designs that give the same tables, whatever their comments.
    [[nodiscard]] std::uint64_t fingerprint() const;
};

/// Reads the format of docs/studies.md. Throws `InputError` with the line of any mistake, except in the options of
/// methods, which only their subcommands know.
StudyDesign read_study_design(const std::filesystem::path& path);

}  // namespace covey
