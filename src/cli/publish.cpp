#include "cli/publish.hpp"

#include "core/checkpoint_store.hpp"
#include "core/work_counter.hpp"
#include "io/write/csv_writer.hpp"
#include "io/write/record_file.hpp"
#include "io/write/result_folder.hpp"
#include "parallel/resources.hpp"
#include "report/report.hpp"

#include <fmt/format.h>

namespace covey {
namespace {

Record full_summary(Findings& findings, const Context& context, const Console& console) {
    Record summary;
    summary.set("format_version", result_format_version).set("finding", findings.headline);
    summary.add("", std::move(findings.summary));
    summary.set("warnings", console.warnings()).set("notes", console.notes()).add("seconds", console.seconds());
    if (context.checkpoints != nullptr) summary.set("seconds/checkpoints", context.checkpoints->spent_seconds());
    summary.set("resources/peak_memory_bytes", context.comm.max(peak_memory_bytes()));
    summary.set("resources/most_tile_flops", context.comm.max(tile_flops));
    summary.set("resources/most_bytes_sent", context.comm.max(Communicator::bytes_sent()));
    return summary;
}

}  // namespace

void publish(Findings findings, const RunOptions& options, bool with_report, const Invocation& invocation,
             const Context& context, const Console& console) {
    std::optional<StagedResult> staged;
    context.comm.on_coordinator([&] { staged.emplace(options.output); });
    for (const Findings::SharedFile& file : findings.shared_files) {
        std::string path = staged ? staged->add(file.name).string() : "";
        context.comm.broadcast(path);
        file.write(path, context);
    }
    const Record summary = full_summary(findings, context, console);
    context.comm.on_coordinator([&] {
        Record result;
        result.set("format_version", result_format_version).add("summary", summary);
        result.add("provenance", provenance(invocation, context)).add("", std::move(findings.arrays));
        std::vector<std::string> written;
        for (Table& table : findings.tables) {
            staged->write(written.emplace_back(table.name + ".csv"), to_csv(table.columns));
            result.add("tables/" + table.name, std::move(table.columns));
        }
        staged->write("run.ini", run_ini(invocation));
        write_record_file(staged->add("result.h5"), result);
        if (with_report) staged->write(written.emplace_back("report.html"), render_report(result));
        const Option* input = invocation.options.find("data");
        for (const std::string& name : staged->publish(summary, input == nullptr ? "" : input->text().value_or(""))) {
            context.warn(fmt::format("a file in {} was in the way, and is now named {}", options.output, name));
        }
        if (options.quiet) return;
        fmt::print("{}\nWritten to {}: {}, summary.json, result.h5, run.ini\n", findings.headline, options.output,
                   fmt::join(written, ", "));
    });
}

}  // namespace covey
