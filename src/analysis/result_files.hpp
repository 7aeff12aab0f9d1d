#pragma once

#include "io/write/result_folder.hpp"

namespace covey {

/// Stages all files of a result but summary.json, and returns the names of the tables and the report.
std::vector<std::string> stage_result_files(const Record& result, bool with_report, StagedResult& staged,
                                            int threads = 1);

/// Lets `Result::save` find the files of the result in this folder that its entries cannot give, if there are such.
void remember_folder(Record& result, const std::filesystem::path& folder);

}  // namespace covey
