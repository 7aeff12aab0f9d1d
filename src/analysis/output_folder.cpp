#include "analysis/output_folder.hpp"

#include "analysis/result_files.hpp"
#include "core/platform.hpp"
#include "core/work_counter.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace covey {
namespace {

std::filesystem::path checkpoints_in(const std::filesystem::path& output) { return output / "covey-checkpoints"; }

Record full_summary(Findings& findings, const Run& run) {
    const Context& context = run.context;
    Record summary;
    summary.set("format_version", result_format_version).set("finding", findings.headline);
    summary.add("", std::move(findings.summary));
    summary.set("warnings", run.log.warnings()).set("notes", run.log.notes()).add("seconds", run.log.seconds());
    if (context.checkpoints != nullptr) summary.set("seconds/checkpoints", context.checkpoints->spent_seconds());
    summary.set("resources/peak_memory_bytes", context.comm.max(peak_memory_bytes()));
    summary.set("resources/most_tile_flops", context.comm.max(tile_flops));
    summary.set("resources/divided_seconds", divided_seconds.load());
    summary.set("resources/most_bytes_sent", context.comm.max(Communicator::bytes_sent()));
    return summary.add("resources/stage_seconds", run.log.seconds_over_ranks(context.comm));
}

}  // namespace

void FolderOptions::declare(OptionSet& options) {
    RunOptions::declare(options, "DIR");
    options.add("no-report", no_report, "do not write report.html").incidental();
}

void FolderOptions::declare_checkpoints(OptionSet& options) {
    options.add("checkpoint-every", checkpoint_seconds, "seconds between checkpoints (default: 30)")
        .shown_as("SECONDS")
        .at_least(0)
        .incidental()
        .idle_when([this] { return output.empty(); }, "checkpoints are kept in the `output` folder");
    options.add("restart", restart, "discard the checkpoints in the folder instead of resuming").incidental();
}

OutputFolder::OutputFolder(const FolderOptions& options, const Invocation& invocation, Run& run)
    : options_(options), invocation_(invocation), run_(run) {
    if (invocation.needs_output) invocation.require(options.output, "an output folder");
    if (options.output.empty()) return;
    run.context.comm.on_coordinator([&] { folder_.emplace(options.output, options.force); });
}

bool OutputFolder::has_checkpoints() const {
    std::error_code ignored;
    return run_.context.comm.any(folder_ && exists(checkpoints_in(options_.output), ignored));
}

CheckpointFolder* OutputFolder::resume(StageIdentities identities) {
    if (options_.output.empty()) return nullptr;
    Context& context = run_.context;
    const std::filesystem::path path = checkpoints_in(options_.output);
    CheckpointFolder& store = store_.emplace(path, std::move(identities), options_.checkpoint_seconds);
    context.comm.on_coordinator([&] {
        if (options_.restart) store.remove();
        if (store.verify() > 0)
            context.note(fmt::format("an earlier run stopped; resuming from the checkpoints in {}", path.string()));
        for (const auto& [file, stage] : store.outdated()) {
            context.note(
                fmt::format("this release computes the stage '{}' differently, and so does it again; {} is kept", stage,
                            file.string()));
        }
    });
    context.checkpoints = &store;
    return &store;
}

Outcome OutputFolder::publish(Findings findings) {
    const Context& context = run_.context;
    std::optional<StagedResult> staged;
    context.comm.on_coordinator([&] {
        if (folder_) staged.emplace(options_.output);
    });
    for (const Findings::SharedFile& file : findings.shared_files) {
        if (options_.output.empty()) {
            context.warn(fmt::format("{} is not written, because there is no `output` folder", file.name));
            continue;
        }
        std::string path = staged ? staged->add(file.name).string() : "";
        context.comm.broadcast(path);
        file.write(path, context);
    }
    Record summary = full_summary(findings, run_);
    Outcome outcome;
    context.comm.on_coordinator([&] {
        Record& result = outcome.result;
        result.set("format_version", result_format_version).add("summary", std::move(summary));
        result.add("provenance", provenance(invocation_, context)).add("", std::move(findings.arrays));
        for (Table& table : findings.tables) result.add("tables/" + table.name, std::move(table.columns));
        if (!staged) return;
        std::vector<std::string> written = stage_result_files(result, !options_.no_report, *staged, context.threads);
        for (const Findings::SharedFile& file : findings.shared_files) written.push_back(file.name);
        const Option* input = invocation_.options.find("data");
        const std::string input_file = input == nullptr ? "" : input->text().value_or("");
        for (const std::string& name : staged->publish(result.group("summary"), input_file)) {
            context.warn(fmt::format("a file in {} was in the way, and is now named {}", options_.output, name));
        }
        remember_folder(result, options_.output);
        if (store_) store_->remove();
        outcome.remark = fmt::format("{}\nWritten to {}: {}, summary.json, result.h5, run.ini\n", findings.headline,
                                     options_.output, fmt::join(written, ", "));
    });
    return outcome;
}

}  // namespace covey
