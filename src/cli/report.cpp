#include "cli/report.hpp"

#include "io/write/atomic_file.hpp"
#include "io/write/record_file.hpp"
#include "io/write/result_folder.hpp"
#include "report/report.hpp"

#include <covey/core/error.hpp>

#include <fmt/core.h>

namespace covey {
namespace {

Record read_result(const std::filesystem::path& folder) {
    const std::filesystem::path path = folder / "result.h5";
    std::error_code failure;
    if (!std::filesystem::is_regular_file(path, failure)) {
        throw InputError(
            fmt::format("{} holds no result.h5; give the folder that a finished run wrote with -o", folder.string()));
    }
    Record result = read_record_file(path);
    const auto* format = result.find<Index>("format_version");
    if (format == nullptr || !result.contains("summary/finding")) {
        throw InputError(
            fmt::format("{} is not a result of covey; give the folder that a run wrote with -o", path.string()));
    }
    if (*format > result_format_version) {
        throw InputError(fmt::format("{} has format version {}, and this covey reads up to {}; use a newer covey",
                                     path.string(), *format, result_format_version));
    }
    return result;
}

void write_figures(const std::filesystem::path& folder, const std::vector<Figure>& figures) {
    std::error_code failure;
    std::filesystem::create_directories(folder, failure);
    if (failure) throw InputError(fmt::format("cannot make the folder {}: {}", folder.string(), failure.message()));
    for (const Figure& figure : figures) replace_file_with(folder / (figure.name + ".svg"), figure.svg);
}

class ReportCommand : public Command {
public:
    void declare(OptionSet& options) override {
        options.add("folder", folder_, "the folder of a finished run or study").shown_as("DIR");
        options.add("figures", figures_, "also write each figure as an SVG file into this folder").shown_as("DIR");
        options.add("quiet", quiet_, "print only warnings and errors");
    }

    void run(const Invocation& invocation) override {
        require_given(folder_, "a result folder", invocation);
        invocation.world.on_coordinator([&] {
            const Report report = draw_report(read_result(folder_));
            add_to_result(folder_, "report.html", report.html);
            if (!figures_.empty()) write_figures(figures_, report.figures);
            if (quiet_) return;
            fmt::print("Written to {}: report.html{}\n", folder_,
                       figures_.empty() ? "" : "; the figures are in " + figures_);
        });
    }

private:
    std::string folder_;
    std::string figures_;
    bool quiet_ = false;
};

}  // namespace

std::unique_ptr<Command> make_report_command() { return std::make_unique<ReportCommand>(); }

}  // namespace covey
