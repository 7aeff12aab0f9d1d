#include "analysis/result_files.hpp"

#include "core/text.hpp"
#include "io/write/csv_writer.hpp"
#include "io/write/label_image.hpp"
#include "io/write/record_file.hpp"
#include "report/report.hpp"
#include "result/entries.hpp"

#include <covey/analysis.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <future>

namespace covey {
namespace {

std::vector<std::string> tables_in(const Record& result) {
    constexpr std::string_view group = "tables/";
    std::vector<std::string> names;
    for (const auto& [path, value] : result.entries()) {
        if (!path.starts_with(group)) continue;
        std::string name = path.substr(group.size(), path.find('/', group.size()) - group.size());
        if (std::ranges::count(names, name) == 0) names.push_back(std::move(name));
    }
    return names;
}

void require_result(const Record& entries, const std::string& source) {
    const auto* format = entries.find<Index>("format_version");
    if (format == nullptr || !entries.contains("summary/finding")) {
        throw InputError(fmt::format("{} is not a result of covey; give the folder that a run wrote with -o", source));
    }
    if (*format > result_format_version) {
        throw InputError(fmt::format("{} has format version {}, and this covey reads up to {}; use a newer covey",
                                     source, *format, result_format_version));
    }
}

/// Set only in memory, where a folder holds files that the entries cannot give.
constexpr std::string_view folder_entry = "provenance/folder";

Record without_folder(const Record& result) {
    Record rest;
    for (const auto& [name, value] : result.entries()) {
        if (name != folder_entry) rest.set_value(name, value);
    }
    return rest;
}

/// Matrices too large for memory, a shard's draws, and the image of a result from before those were among its entries.
std::vector<std::string> files_beyond_entries(const Record& result, const std::filesystem::path& folder) {
    std::vector<std::string> names = files_of_result(folder);
    std::erase_if(names, [&](const std::filesystem::path& name) {
        std::error_code ignored;
        return name != name.filename() || name.extension() == ".csv" || name == "run.ini" || name == "result.h5" ||
               name == "report.html" || name == "summary.json" ||
               (name == "clusters.nii.gz" && result.contains("image/header")) ||
               !is_regular_file(folder / name, ignored);
    });
    return names;
}

/// Copies them, unless another run has taken the folder since. Returns whether it did.
bool stage_files_beyond_entries(const Record& result, const std::filesystem::path& folder, StagedResult& staged) {
    const std::vector<std::string> names = files_beyond_entries(result, folder);
    const auto origin = [](const Record& entries) { return entries.group("provenance").to_bytes(); };
    if (names.empty() || origin(read_record_file(folder / "result.h5")) != origin(result)) return false;
    for (const std::string& name : names) {
        std::error_code failure;
        std::filesystem::copy_file(folder / name, staged.add(name), failure);
        if (failure) throw Error(fmt::format("cannot copy {}: {}", (folder / name).string(), failure.message()));
    }
    return true;
}

}  // namespace

void remember_folder(Record& result, const std::filesystem::path& folder) {
    if (!files_beyond_entries(result, folder).empty()) result.set(folder_entry, absolute(folder).string());
}

std::vector<std::string> stage_result_files(const Record& result, bool with_report, StagedResult& staged, int threads) {
    // HDF5 stays on this thread.
    const std::launch policy = threads > 1 ? std::launch::async | std::launch::deferred : std::launch::deferred;
    std::future<std::string> report = std::async(policy, [&] { return with_report ? render_report(result) : ""; });
    std::vector<std::string> written;
    for (const std::string& name : tables_in(result)) {
        staged.write(written.emplace_back(name + ".csv"), to_csv(result.group("tables/" + name)));
    }
    if (result.contains("image/header"))
        staged.write(written.emplace_back("clusters.nii.gz"), to_nifti(result.group("image")));
    staged.write("run.ini", text_entry(result, "provenance/options"));
    write_record_file(staged.add("result.h5"), result);
    if (with_report) staged.write(written.emplace_back("report.html"), report.get());
    return written;
}

Result::Result(Record entries) : entries_(std::move(entries)) { require_result(entries_, "the record"); }

Result Result::load(const std::filesystem::path& folder) {
    const std::filesystem::path path = folder / "result.h5";
    std::error_code failure;
    if (!std::filesystem::is_regular_file(path, failure)) {
        throw InputError(
            fmt::format("{} holds no result.h5; give the folder that a finished run wrote with -o", folder.string()));
    }
    Record entries = read_record_file(path);
    require_result(entries, path.string());
    remember_folder(entries, folder);
    return Result(std::move(entries));
}

const std::string& Result::finding() const { return text_entry(entries_, "summary/finding"); }

const std::vector<std::string>& Result::warnings() const { return texts_entry(entries_, "summary/warnings"); }

Record Result::summary() const { return entries_.group("summary"); }

std::vector<std::string> Result::table_names() const { return tables_in(entries_); }

Record Result::table(std::string_view name) const {
    Record columns = entries_.group(fmt::format("tables/{}", name));
    if (!columns.entries().empty()) return columns;
    throw InputError(
        fmt::format("the result has no table {}; it has: {}", excerpt(name), fmt::join(table_names(), ", ")));
}

std::string Result::report() const { return draw_report(entries_).html; }

void Result::save(const std::filesystem::path& folder, bool replace) const {
    const ResultFolder held(folder, replace);
    StagedResult staged(folder);
    Record listed = summary();
    if (const auto* source = entries_.find<std::string>(folder_entry)) {
        const Record stored = without_folder(entries_);
        stage_result_files(stored, true, staged);
        if (!stage_files_beyond_entries(stored, *source, staged)) {
            std::vector<std::string> all = warnings();
            all.push_back(
                fmt::format("The run's largest files are not saved, since {} no longer holds them.", *source));
            listed.set("warnings", std::move(all));
        }
    } else {
        stage_result_files(entries_, true, staged);
    }
    staged.publish(std::move(listed), text_entry(entries_, "summary/input/file"));
}

}  // namespace covey
