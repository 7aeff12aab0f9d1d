#include "cli/command.hpp"

#include "analysis/cluster/cluster.hpp"
#include "analysis/graph.hpp"
#include "analysis/matrix.hpp"
#include "analysis/overlap.hpp"
#include "cli/analysis_command.hpp"
#include "cli/convert.hpp"
#include "cli/report.hpp"
#include "cli/score.hpp"
#include "cli/simulate.hpp"
#include "cli/study.hpp"
#include "core/text.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

namespace covey {
namespace {

template <std::unique_ptr<Analysis> (*make)()>
constexpr CommandEntry analysis_entry(std::string_view name, std::string_view summary) {
    return {name, "DATA -o DIR", summary, "data", [] { return make_analysis_command(make()); }, make};
}

}  // namespace

std::span<const CommandEntry> commands() {
    static constexpr std::array<CommandEntry, 9> entries{{
        analysis_entry<make_cluster_analysis>("cluster", "put each variable in one cluster (factor, COD, CORD, PECOK)"),
        analysis_entry<make_overlap_analysis>("overlap", "let a variable load on several clusters, or none (LOVE)"),
        analysis_entry<make_graph_analysis>("graph",
                                            "find a conditional-independence graph and its communities (ComGGL)"),
        analysis_entry<make_matrix_analysis>("matrix", "cluster the rows and columns of matrix or tensor samples"),
        {"simulate", "MODEL -o FILE.h5", "draw data with known clusters", "model", make_simulate_command},
        {"study", "CONFIG -o DIR", "run a grid of models, methods and replicates", "design", make_study_command},
        {"score", "ESTIMATE.csv TRUTH.csv", "compare a result with the truth, as JSON", "estimate,truth",
         make_score_command},
        {"convert", "DATA -o FILE.h5", "convert any readable file to HDF5", "data", make_convert_command},
        {"report", "DIR", "draw report.html again from result.h5", "folder", make_report_command},
    }};
    return entries;
}

const CommandEntry& find_command(std::string_view name) {
    std::vector<std::string> known;
    for (const CommandEntry& entry : commands()) {
        if (entry.name == name) return entry;
        known.emplace_back(entry.name);
    }
    if (name.find_first_of("-./") != std::string_view::npos) {
        throw InputError(fmt::format(
            "give a command before '{}', as in: covey cluster DATA -o DIR; 'covey --help' lists them", name));
    }
    throw InputError(fmt::format("unknown command '{}'; did you mean '{}'? 'covey --help' lists them", name,
                                 nearest_word(name, known)));
}

void require_given(const std::string& value, std::string_view what, const Invocation& invocation) {
    if (!value.empty()) return;
    throw InputError(fmt::format("give {}: covey {} {}", what, invocation.name, find_command(invocation.name).usage));
}

}  // namespace covey
