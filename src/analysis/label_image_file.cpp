#include "analysis/label_image_file.hpp"

#include "io/write/atomic_file.hpp"
#include "io/write/label_image.hpp"

#include <algorithm>

namespace covey {

void add_label_image(Findings& findings, const Input& input, const Context& context) {
    const auto clusters = std::ranges::find(findings.tables, "clusters", &Table::name);
    std::string bytes;
    context.comm.on_coordinator([&] {
        if (input.image.entries().empty() || clusters == findings.tables.end()) return;
        bytes = label_image(input.image, clusters->columns.get<std::vector<Index>>("cluster"));
    });
    if (!context.comm.any(!bytes.empty())) return;
    findings.shared_files.push_back({"clusters.nii.gz", [bytes](const std::filesystem::path& path, const Context& all) {
                                         all.comm.on_coordinator([&] { write_file(path, bytes); });
                                     }});
}

}  // namespace covey
